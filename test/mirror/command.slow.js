import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { publicKey, startApp, tokenFor } from '../support/auth.js'
import { typing } from '../support/documents.js'
import { seeded } from '../support/random.js'
import { freePort } from '../support/services/child.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { spawnYrelay } from '../support/yrelay.js'
import { contentsOf, deploy } from './support.js'

const KILLS = 6

function spawnMirror(cluster, from, to, settings, flags = []) {
  const all = { ...cluster.settings, ...to.settings, HOST: '127.0.0.1', ...settings }
  const child = spawnYrelay(['mirror', from.server.http, ...flags], all, { cwd: cluster.folder })
  cluster.onStop(() => child.stop())
  return child
}

test('a mirror that is killed at random while people edit ends equal to its source', async ({ cluster }) => {
  const [a, b] = await Promise.all([deploy(cluster, 'a'), deploy(cluster, 'b')])
  const { documents } = a
  const { next: random, pick } = seeded(1)
  // More than one page of a listing.
  const still = Array.from({ length: 210 }, (_, index) => `still ${index}`)
  await Promise.all(still.map((room) => documents.edit(room, typing(room))))
  const [typed, others] = [
    ['typed 1', 'typed 2'],
    ['x', 'y', 'z'],
  ]
  const people = await Promise.all([...typed, ...typed].map((room) => cluster.join(a.server, room)))
  const watcher = await cluster.join(b.server, typed[0])

  const withVersion = (change) => async (room) => {
    const version = pick(await documents.listVersions(room))
    if (version) await change(room, version.id)
  }
  const actions = [
    (room) => documents.edit(room, typing('more '), { user: pick(['ana', 'ben']) }),
    (room) => documents.setMeta(room, pick(['k', 'l']), random()),
    (room) => documents.deleteMeta(room, pick(['k', 'l'])),
    (room) => documents.createVersion(room),
    withVersion((room, id) => documents.renameVersion(room, id, `name ${random()}`)),
    withVersion((room, id) => documents.deleteVersion(room, id)),
    (room) => (others.includes(room) && random() < 0.4 ? documents.delete(room) : Promise.resolve()),
    (room) => documents.create(room, { title: 'revived' }, { revive: true }),
  ]
  let isOver = false
  cluster.onStop(() => ((isOver = true), editing))
  const editing = (async () => {
    for (; !isOver; await sleep(25)) {
      const text = pick(people).doc.getText('text')
      if (text.length > 3 && random() < 0.4) text.delete(Math.floor(random() * (text.length - 1)), 1)
      else text.insert(Math.floor(random() * text.length), 'word ')
      await pick(actions)(pick([...typed, ...others, ...others])).catch((error) => {
        if (!['deleted', 'not-found'].includes(error.code)) throw error
      })
    }
  })()

  let [reads, listings] = [0, 0]
  a.log.faults.readChanges = (read) => (reads++, read())
  a.store.faults.list = (list, prefix) => ((listings += prefix.startsWith('removed/')), list())
  for (let kill = 0; kill < KILLS; kill++) {
    const [before, mirror] = [reads, spawnMirror(cluster, a, b)]
    await until(() => reads > before)
    // The source lists removals once for each document that the mirror compares.
    const enough = listings + random() * 80
    await until(() => listings > enough)
    if (kill === 3) await cluster.redis.call('DEL', ...(await cluster.redis.call('KEYS', 'a:*changes')))
    await mirror.stop()
  }
  isOver = true
  await editing
  await until(() => people.every(({ text }, index) => `${text}` === `${people[index % 2].text}`))
  await a.untilSaved()

  const { code, stdout } = await cluster.run(['mirror', a.server.http, '--once'], b.settings)
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^Mirror: .* bytes received\n$/)])
  const rooms = [...typed, ...others, ...still]
  expect(await contentsOf(b, rooms)).toEqual(await contentsOf(a, rooms))
  await watcher.untilText((await documents.getJson(typed[0])).text)
}, 180_000)

test('the command takes its token from a file, exports its lag, and says what is wrong', async ({ cluster }) => {
  const [a, b] = await Promise.all([deploy(cluster, 'a', { auth: { publicKey } }), deploy(cluster, 'b')])
  for (const room of ['team/plan', 'other']) await a.documents.create(room, { text: 'x' })
  const [token, file, port] = [tokenFor('admin'), join(cluster.folder, 'token'), await freePort()]
  const once = (...args) => cluster.run(['mirror', ...args, '--once'], b.settings)

  expect(await once(a.server.http)).toMatchObject({ code: 1, stderr: expect.stringMatching(/401.*MIRROR_TOKEN/) })
  expect((await once(`${a.server.http}/wrong`, '--token', token)).stderr).toMatch(/404.*Check that the URL/)
  const withPassword = await once(a.server.http.replace('//', '//me:hunter2@'))
  expect([withPassword.code, withPassword.stderr.includes('hunter2')]).toEqual([1, false])
  expect((await once(a.server.http, '--token', token, '--prefix', 'team/')).stdout).toMatch(/^Mirror: 1 copied/)
  expect((await b.documents.list()).docs).toEqual([{ name: 'team/plan' }])

  writeFileSync(file, `${token}\n`)
  const mirror = spawnMirror(cluster, a, b, { MIRROR_TOKEN_FILE: file }, ['--metrics-port', port])
  await mirror.untilPrinted(/Serving metrics/)
  async function lag() {
    const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()
    return Number(/^yrelay_mirror_lag_seconds (.*)/m.exec(text)?.[1])
  }
  await until(async () => (await lag()) === 0, { interval: 100 })
  expect(await b.documents.getJson('other')).toEqual({ text: 'x' })
  await a.server.close()
  await until(async () => (await lag()) > 1, { interval: 100 })
  expect(await mirror.stop('SIGTERM')).toBe(0)
  expect(mirror.output).not.toContain(token)
})

test('the command waits out a rate limit, and gives up on a source that is no yrelay', async ({ cluster }) => {
  const app = await startApp(cluster, (_, response) =>
    app.requests.length === 1 ? response.writeHead(429, { 'retry-after': '1' }).end() : response.end('<html>'),
  )
  const { code, stderr } = await cluster.run(['mirror', app.url, '--once'])
  expect([code, app.requests.length, stderr.includes('429')]).toEqual([1, 2, false])
  expect(stderr).toMatch(/not JSON. Check that the URL/)
})
