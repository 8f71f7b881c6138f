import { describe, expect } from 'vitest'
import { problemOf } from '../support/api.js'
import { rootOf } from '../support/content.js'
import { test } from '../support/test.js'

const MiB = 1024 * 1024
const JSON_PATCH = { 'content-type': 'application/json-patch+json' }
const shortRows = (rows) => `<table><tr>${'<td>a'.repeat(100)}${'<tr><td>b'.repeat(rows)}</table>`
const replaceAll = (root, replace) => root.patch({ edits: [{ find: 'a', replace, all: true }] })

/** Each body is a few kilobytes at most. With `size` at 100, it makes hundreds of times that. */
const WRITES = {
  'short rows in Markdown': (root, size) =>
    root.putText(`${'|a'.repeat(100)}\n${'|-'.repeat(100)}\n${'b\n'.repeat(size)}`, { format: 'markdown' }),
  'short rows in HTML': (root, size) => root.putText(shortRows(size), { format: 'html' }),
  'a long replacement of many matches': (root, size) => replaceAll(root, 'long text '.repeat(size)),
  'line breaks in place of many matches': (root, size) => replaceAll(root, 'b\n'.repeat(size)),
}

describe('a small body that makes much content', () => {
  const workMemoryBytes = 32 * MiB
  const TOO_LARGE = { status: 413, detail: expect.stringContaining('WORK_MEMORY_BYTES') }

  test('is written if that fits in memory, and is otherwise refused', async ({ cluster }) => {
    const server = await cluster.server({ workMemoryBytes })
    for (const [room, write] of Object.entries(WRITES)) {
      const root = rootOf(server, { room })
      await root.putText('a '.repeat(300), { editor: 'tiptap' })
      const before = await root.text()
      expect((await write(root, 100)).body, room).toMatchObject(TOO_LARGE)
      expect(await root.text()).toBe(before)
      expect((await write(root, 2)).status, room).toBe(204)
      expect(await root.text()).not.toBe(before)
    }
  })

  test("is refused for Quill's tables and a patch's copies too", async ({ cluster }) => {
    const root = rootOf(await cluster.server({ workMemoryBytes }))
    expect((await root.putText(shortRows(100), { format: 'html', editor: 'quill' })).body).toMatchObject(TOO_LARGE)
    expect(problemOf(await root.get())).toBe('404 not-found')

    await root.put({ list: [{}] })
    const copies = Array(17).fill({ op: 'copy', from: '/list', path: '/list/-' })
    expect((await root.patch(JSON.stringify(copies), {}, JSON_PATCH)).body).toMatchObject(TOO_LARGE)
    expect((await root.get()).body).toEqual({ list: [{}] })
  })
})
