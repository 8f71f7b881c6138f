// Builds Lexical's JSON as a caller would write it, without the fields that have defaults.

export const text = (text, format = 0) => ({ type: 'text', text, format })
export const element = (type, fields, ...children) => ({
  type,
  ...fields,
  children: children.map((child) => (typeof child === 'string' ? text(child) : child)),
})
export const paragraph = (...children) => element('paragraph', {}, ...children)
export const link = (url, ...children) => element('link', { url }, ...children)
export const item = (...children) => element('listitem', {}, ...children)
export const list = (listType, ...items) => element('list', { listType }, ...items)
export const root = (...children) => ({ root: element('root', {}, ...children) })
export const BREAK = { type: 'linebreak' }
