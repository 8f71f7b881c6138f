import { build } from 'esbuild'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { apiOf } from '../support/api.js'
import { startBrowser } from '../support/browser.js'
import { linkTo } from '../support/services/link.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'

const LISTS = 100
const TEXT = 'An item that is long enough to make a large document. '.repeat(20)

const paragraph = { type: 'paragraph', content: [{ type: 'text', text: TEXT }] }
const list = { type: 'bulletList', content: Array(3).fill({ type: 'listItem', content: [paragraph] }) }

/** Adds an item to each list, so that all of them build on what an older copy has. */
function addItems(doc) {
  for (const list of doc.getXmlFragment('default').toArray()) {
    list.insert(1, [new Y.XmlElement('listItem')])
    list.get(1).push([new Y.XmlElement('paragraph')])
    list
      .get(1)
      .get(0)
      .push([new Y.XmlText(TEXT.repeat(3))])
  }
}

test('a Yjs 14 editor gets a large document all at once, and writes nothing, on any link and with an older copy', async ({
  cluster,
}) => {
  const bundle = await build({ entryPoints: [`${ROOT}test/editing/yjs14-page.js`], bundle: true, write: false })
  const server = await cluster.server()
  const documents = cluster.documents()
  await apiOf(server).put('/docs/room', { title: 'Small', default: { $xml: Array(LISTS).fill(list) } })
  const olderCopy = Buffer.from(await documents.get('room')).toString('base64')
  await documents.edit('room', addItems)
  const before = await documents.get('room')
  const open = await startBrowser(cluster)

  for (const [isSlow, copy] of [[false], [true], [true, olderCopy]]) {
    const link = await linkTo(cluster, server.port)
    const page = await open(server.http)
    await page.addScriptTag({ content: bundle.outputFiles[0].text })
    const messages = []
    page.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => messages.push(payload)))
    // It is enough that the link is slow while it is being measured.
    if (isSlow) link.bytesPerSecond = 20_000
    const opening = page.evaluate((args) => globalThis.openEditor(...args), [link.url, copy])
    await until(() => messages.some(({ length }) => length > 16_000))
    link.bytesPerSecond = Infinity

    expect(await opening).toEqual({ changes: 1, writes: 0, items: 4 * LISTS })
    const pieces = messages.filter((message) => message[1] === 2 && message.includes('An item'))
    if (isSlow) expect(pieces.length).toBeGreaterThan(0)
    await page.close()
  }
  expect(await documents.get('room')).toEqual(before)
})
