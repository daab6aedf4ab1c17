/** The station's API as types that every file of the dashboard can name without an import. */
import type { components, paths } from "../../../build/types/openapi.js";

type Method = "get" | "post" | "put" | "patch" | "delete";
type Operation<P, M extends Method> = P extends keyof paths ? paths[P][M] : never;
type Json<T> = { content: { "application/json": T } };
// The generator marks a field with a default as required, which is true only of replies.
type Optional<T> = T extends object ? { [Name in keyof T]?: Optional<T[Name]> } : T;

declare global {
  /** A shape by its name in /openapi.json: `Schema<"Site">`. */
  type Schema<Name extends keyof components["schemas"]> = components["schemas"][Name];

  /** A route's path as /openapi.json writes it. */
  type ApiPath = keyof paths;

  /** The paths that have this method. */
  type PathFor<M extends Method> = {
    [P in ApiPath]: paths[P][M] extends { responses: object } ? P : never;
  }[ApiPath];

  /** What a route answers: `Reply<"/api/sites">`, `Reply<"/api/sites", "post">`. */
  type Reply<P extends PathFor<M>, M extends Method = "get"> =
    Operation<P, M> extends { responses: infer Responses }
      ? Responses[keyof Responses & (200 | 201 | 202 | 204)] extends Json<infer T>
        ? T
        : null
      : never;

  /** The JSON that a route takes. */
  type Payload<P extends PathFor<M>, M extends Method> =
    Operation<P, M> extends { requestBody?: Json<infer T> } ? Optional<T> : never;

  type Query<P extends ApiPath, M extends Method = "get"> =
    Operation<P, M> extends { parameters: { query?: infer T } } ? T : never;

  /** The values for the gaps in a path. */
  type PathValues<P> = P extends `${string}{${infer Name}}${infer Rest}`
    ? Record<Name, string | number> & PathValues<Rest>
    : {};

  type ApiWrite<M extends Method> = <P extends PathFor<M>>(
    path: P,
    body?: Payload<P, M> | FormData | Blob,
    query?: Query<P, M>,
  ) => Promise<Reply<P, M>>;

  interface Api {
    get: <P extends PathFor<"get">>(path: P, query?: Query<P>) => Promise<Reply<P>>;
    post: ApiWrite<"post">;
    put: ApiWrite<"put">;
    patch: ApiWrite<"patch">;
    delete: ApiWrite<"delete">;
  }

  /** What `useData` gives. */
  interface Loadable<T> {
    data: T | undefined;
    error: import("../../../assets/lib/api.js").ApiError | undefined;
    reload: () => void;
  }

  /** What `useData` reads from a path or a function. */
  type DataOf<Source> =
    Source extends PathFor<"get">
      ? Reply<Source>
      : Source extends () => Promise<infer T>
        ? T
        : never;
}
