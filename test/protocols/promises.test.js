import { expect } from 'vitest'
import { holdAppends } from '../support/held-log.js'
import { withEachProvider } from '../support/test.js'
import { gate, until } from '../support/until.js'

withEachProvider((test) => {
  test('an edit is shown only once it is in the log, and a stalled log does not stop cursors', async ({ cluster }) => {
    const server = await cluster.server()
    const [author, reader] = await Promise.all([cluster.join(server), cluster.join(server)])
    const appends = holdAppends(server.log)
    author.type('safe')
    author.awareness.setLocalState({ name: 'behind the edit' })
    await until(() => reader.others.length > 0)
    expect(reader.text.toString()).toBe('')
    appends.releaseAll()
    await reader.untilText('safe')
  })

  test('a client is not synced while the store keeps the server waiting', async ({ cluster }) => {
    const worker = cluster.worker()
    const author = await cluster.join(await cluster.server())
    author.type('whole')
    await cluster.untilStored('whole')
    await cluster.untilDrained()
    await worker.close()

    const server = await cluster.server()
    const { open, opened } = gate()
    server.store.faults.get = (get) => opened.then(() => get())
    const newcomer = cluster.client(server)
    await until(() => server.store.count('get') > 0)
    expect(newcomer.syncs).toEqual([])
    open()
    expect((await newcomer.untilSynced()).syncs).toEqual(['whole'])
  })
})
