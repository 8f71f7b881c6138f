import { Doc } from '@y/y'

/**
 * A Yjs 14 document that tests can use as they use one of Yjs 13.
 * Its one type, `Y.Node`, already has the methods of a text. A map is a node's attributes.
 */
export class Doc14 extends Doc {
  getText(name) {
    return this.get(name)
  }

  getMap(name) {
    const node = this.get(name)
    return {
      get: (key) => node.getAttr(key),
      has: (key) => node.hasAttr(key),
      set: (key, value) => node.setAttr(key, value),
      delete: (key) => node.deleteAttr(key),
      keys: () => node.attrKeys(),
      toJSON: () => node.getAttrs(),
      observe: (listener) => node.observe(listener),
      get size() {
        return node.attrSize
      },
    }
  }
}
