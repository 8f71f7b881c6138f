import Quill from 'quill'
import { QuillBinding } from 'y-quill'
import * as Y from 'yjs'
import { expose } from './expose.js'

/** What an app might add. */
class Mention extends Quill.import('blots/embed') {
  static blotName = 'mention'
  static tagName = 'mark'
  static create({ id }) {
    return Object.assign(super.create(), { id })
  }
  static value({ id }) {
    return { id }
  }
}
Quill.register(Mention)

expose({
  Y,
  create(doc, element) {
    const quill = new Quill(element, { modules: { table: true } })
    new QuillBinding(doc.getText('quill'), quill)
    return quill
  },
  toJson: (quill) => quill.getContents().ops,
})
