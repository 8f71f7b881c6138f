import { afterAll, beforeAll, expect, test } from 'vitest'
import { startEditor } from './harness.js'

let slate
beforeAll(async () => void (slate = await startEditor('slate', { root: 'content' })), 120_000)
afterAll(() => slate?.stop())

const element = (type, ...children) => ({
  type,
  children: children.map((it) => (typeof it === 'string' ? { text: it } : it)),
})
const link = (text) => ({ ...element('link', text), url: 'https://example.com/' })
const RICH = [
  { ...element('title', 'Launch plan'), level: 1 },
  element('paragraph', 'Ship on ', { text: 'Monday', bold: true }, ', see ', link('the spec'), ' é 😀'),
  element('paragraph', '', { ...element('mention', ''), user: { id: 7 } }, ' is on it'),
  element('paragraph', '', link('alone'), ''),
  element('list', element('item', 'one'), element('item', 'two')),
  { ...element('image', ''), src: '/a.png' },
]

async function typed() {
  const editor = await slate.open()
  await editor.act(({ editor, Transforms }, nodes) => Transforms.insertNodes(editor, nodes, { at: [0] }), RICH)
  return editor
}

test('reads what Slate wrote, as its JSON and as text', async () => {
  const editor = await typed()
  expect(await editor.json()).toEqual(RICH)
  expect(await editor.read()).toEqual(RICH)
  expect(await editor.read('text')).toBe('Launch plan\nShip on Monday, see the spec é 😀\n is on it\nalone\none\ntwo\n')
})

test.each([
  ['Monday', 'Friday', 'Ship on Friday, see'],
  ['on Monday, see the spec é', 'by Friday, read a plan', 'Ship by Friday, read a plan 😀'],
  ['Monday', '', 'Ship on , see'],
  ['the spec', '', 'see  é'],
  ['Ship on ', '', '\nMonday'],
  [' is on it', '', '😀\n\nalone'],
  ['two', '', 'one\n\n'],
  ['😀', '😀😀', 'é 😀😀'],
])('replacing %j with %j shows in Slate', async (find, replace, text) => {
  const editor = await typed()
  await editor.edit([{ find, replace }])
  expect(await editor.read('text')).toContain(text)
  expect(await editor.json()).toEqual(await editor.read())
  expect(await editor.repairs()).toBe(0)
})
