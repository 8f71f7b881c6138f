const REMOTE = Symbol('remote')

/** Editors finish their work in microtasks, timers and frames. */
const settle = () => new Promise((resolve) => globalThis.requestAnimationFrame(() => setTimeout(resolve)))

/**
 * Lets the harness drive an editor. `Y` is its Yjs, `create(doc, element)` binds a new editor to a document, and
 * `toJson(editor)` gives what it shows. As with a provider, the content arrives after the editor is bound.
 */
export function expose({ Y, create, toJson }) {
  const doc = new Y.Doc()
  let [editor, sent] = [undefined, 0]
  doc.on('update', (_, origin) => origin === REMOTE || sent++)

  async function apply(bytes) {
    sent = 0
    Y.applyUpdate(doc, Uint8Array.from(bytes), REMOTE)
    await settle()
  }

  globalThis.oracle = {
    async open(bytes) {
      const { document } = globalThis
      editor = await create(doc, document.body.appendChild(document.createElement('div')))
      await settle()
      if (bytes) await apply(bytes)
    },
    async act(action, argument) {
      const result = await action(editor, argument)
      await settle()
      sent = 0
      return JSON.parse(JSON.stringify(result ?? null))
    },
    apply,
    json: () => JSON.stringify(toJson(editor)),
    state: () => [...Y.encodeStateAsUpdate(doc)],
    repairs: () => sent,
  }
}
