/** A camera's console, over Web Serial. */

const BAUD_RATE = 115_200;
const ATTEMPTS = 8;
const REPLY_MS = 1500;
const RESET_MS = 150;
const MAX_TRANSCRIPT = 4000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Null if the visitor closes the browser's list of ports. */
export function choosePort() {
  return navigator.serial.requestPort().catch((error) => {
    if (error.name === "NotFoundError") return null;
    throw error;
  });
}

/** On these boards RTS is wired to reset, and DTR to the pin that selects the boot loader. */
export async function restart(port) {
  await port.setSignals({ dataTerminalReady: false, requestToSend: true });
  await pause(RESET_MS);
  await port.setSignals({ dataTerminalReady: false, requestToSend: false });
}

async function listen(reader, onText) {
  const decoder = new TextDecoder();
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    onText(decoder.decode(chunk.value, { stream: true }));
  }
}

/**
 * Sends `set-server` until `show-config` names the station, and restarts the camera. Opening the
 * port can reboot it, and it hears nothing until it is up. Gives `{ isConfirmed, transcript }`.
 */
export async function pointAtStation(port, address) {
  await port.open({ baudRate: BAUD_RATE });
  const [reader, writer] = [port.readable.getReader(), port.writable.getWriter()];
  let [transcript, isConfirmed] = ["", false];
  // An unplugged cable ends the listening, and is reported by the next write.
  const listening = listen(reader, (text) => {
    transcript += text;
  }).catch(() => {});

  async function say(line) {
    const start = transcript.length;
    await writer.write(new TextEncoder().encode(`${line}\n`));
    await pause(REPLY_MS);
    return transcript.slice(start);
  }
  try {
    await port.setSignals({ dataTerminalReady: false, requestToSend: false });
    for (let attempt = 0; attempt < ATTEMPTS && !isConfirmed; attempt++) {
      await say(setServerCommand(address));
      isConfirmed = (await say("show-config")).includes(address);
    }
    await restart(port);
  } finally {
    await Promise.allSettled([reader.cancel(), listening]);
    reader.releaseLock();
    writer.releaseLock();
    await port.close();
  }
  return { isConfirmed, transcript: transcript.slice(-MAX_TRANSCRIPT) };
}

export const setServerCommand = (address) => `set-server ${address}/new_module ${address}/upload`;
