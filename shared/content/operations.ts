import type { Reading, ReadRequest, RootInfo, WriteRequest, Written } from './requests.ts'

// The entry points. Each is pure and synchronous, and takes the document as one V1 update, or `undefined` if there is none.
// Load this file with `import()`, on a thread: it brings the parsers with it.

/** The roots that were ever written to. */
export declare function listRoots(state: Uint8Array | undefined): RootInfo[]

/**
 * A root that nobody wrote to reads as empty. Throws `not-acceptable` for a format that the editor does not have,
 * `conflict` if the root is another editor's, and `too-large` past `MAX_NESTING`.
 */
export declare function readRoot(state: Uint8Array | undefined, request: ReadRequest): Reading

/**
 * Computes the smallest update that makes the change. Throws:
 * - `unsupported-type` for a format or a kind of patch that the editor does not have;
 * - `invalid-request` for a body that is malformed or cannot be kept, and for rich text in an empty root with no editor;
 * - `conflict` for a `find` with no single match, a JSON Patch that does not apply, a clash with what others did since
 *   the base, and a root that is another editor's;
 * - `precondition-failed` for `ifMatch`;
 * - `too-large` past a limit of limits.ts.
 */
export declare function writeRoot(state: Uint8Array | undefined, request: WriteRequest): Written
