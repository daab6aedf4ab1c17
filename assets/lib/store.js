import { useLayoutEffect, useState } from "./html.js";

/** A value that components can follow with `useStore`. */
export function createStore(initial) {
  const listeners = new Set();
  const store = {
    value: initial,
    set(value) {
      store.value = value;
      for (const listener of [...listeners]) listener(value);
    },
    /** Gives the function that ends the subscription. */
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
  return store;
}

export function useStore(store) {
  const [, show] = useState(store.value);
  useLayoutEffect(() => store.subscribe(show), [store]);
  return store.value;
}

/** A store that this browser remembers, if it allows that. */
export function createPreference(name, choices, fallback) {
  const key = `hivehive.${name}`;
  const store = createStore(fallback);
  try {
    if (choices.includes(localStorage.getItem(key))) store.set(localStorage.getItem(key));
    store.subscribe((value) => localStorage.setItem(key, value));
  } catch {
    // Storage is switched off, so the choice lasts for this visit.
  }
  return store;
}
