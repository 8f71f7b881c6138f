import { readFileSync } from 'node:fs'
import * as Y from 'yjs'
import { readRoot, writeRoot } from '../../../shared/content/operations.ts'
import { ROOT } from '../../support/yrelay.js'

export const fixture = (name) => readFileSync(`${ROOT}test/fixtures/editors/${name}`)

/** One root of a real Y.Doc, which gets the updates that yrelay computes. */
export class Target {
  constructor(root = 'default', { state, editor, yjs = Y } = {}) {
    Object.assign(this, { root, editor, yjs, doc: new yjs.Doc() })
    if (state) yjs.applyUpdate(this.doc, state)
  }

  get state() {
    return this.yjs.encodeStateAsUpdate(this.doc)
  }

  reading(format) {
    return readRoot(this.state, { root: this.root, editor: this.editor, format })
  }

  read(format = 'json') {
    const { body } = this.reading(format)
    return format === 'json' ? JSON.parse(body) : body
  }

  write(change, options) {
    const { update } = writeRoot(this.state, { root: this.root, editor: this.editor, change, ...options })
    if (update) this.yjs.applyUpdate(this.doc, update)
    return update
  }

  put(format, body, options) {
    return this.write({ type: 'put', format, body: format === 'json' ? JSON.stringify(body) : body }, options)
  }

  /** Reads the root, replaces a piece of what was read, and puts that back. */
  change(format, from, to) {
    const { body } = this.reading(format)
    if (body.replace(from, to) === body) throw new Error(`${from} is not in ${body}`)
    return this.write({ type: 'put', format, body: body.replace(from, to) })
  }

  edit(edits, options) {
    return this.write({ type: 'edits', body: JSON.stringify({ edits }) }, options)
  }

  patch(operations, options) {
    return this.write({ type: 'json-patch', body: JSON.stringify(operations) }, options)
  }
}

/** The code and the message of what `action` throws. */
export function refusalOf(action) {
  try {
    action()
  } catch (error) {
    if (!error.code) throw error
    return `${error.code}: ${error.message}`
  }
  return 'not refused'
}

export const text = (text, ...marks) => ({
  type: 'text',
  ...(marks.length > 0 && { marks: marks.map((mark) => (mark.type ? mark : { type: mark })) }),
  text,
})
export const node = (type, ...content) => ({
  type,
  ...(content.length > 0 && { content: content.map((it) => (typeof it === 'string' ? text(it) : it)) }),
})
export const p = (...content) => node('paragraph', ...content)
export const doc = (...content) => node('doc', ...content)
export const comment = (id) => ({ type: 'comment', attrs: { id } })

export function tiptapWith(...content) {
  const target = new Target('default', { editor: 'tiptap' })
  target.put('json', doc(...content))
  return target
}
