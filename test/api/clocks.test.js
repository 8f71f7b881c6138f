import { expect } from 'vitest'
import { apiOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'

const HOUR = 3_600_000

/** Makes a process's clock wrong by this much. */
const withClockOff = (offset) => ({
  nodeFlags: ['--import', `data:text/javascript,const{now}=Date;Date.now=()=>now()+${offset}`],
})

test("authors, and the order and times of versions, follow the log's clock and not a pod's", async ({ cluster }) => {
  const settings = { AUTH_PUBLIC_KEY: publicKey }
  const [ahead, behind] = await Promise.all(
    [HOUR, -HOUR].map((offset) => cluster.spawn('server', settings, withClockOff(offset))),
  )
  const as = (sub, server) => apiOf(server, tokenFor('rw', { sub }))
  const start = Date.now()

  await as('ada', ahead).put('/docs/room', { text: 'a' })
  await as('ada', ahead).post('/docs/room/versions', { name: 'First' })
  await as('bo', behind).patch('/docs/room', updateWith('b'))
  await as('bo', behind).post('/docs/room/versions', { name: 'Second' })
  await as('cy', ahead).patch('/docs/room', updateWith('c'))
  await as('cy', ahead).post('/docs/room/flush')
  await as('di', behind).patch('/docs/room', updateWith('d'))
  await as('di', behind).post('/docs/room/versions', { name: 'Third' })

  const { versions } = await as('ada', behind).json('/docs/room/versions')
  expect(versions.map(({ name, authors }) => `${name} by ${authors}`)).toEqual([
    'Third by cy,di',
    'Second by bo',
    'First by ada',
  ])
  const times = [
    ...versions.map(({ createdAt }) => Date.parse(createdAt)),
    ...(await cluster.segments.list('room')).segments.map(({ order }) => order),
  ]
  expect(times.filter((time) => time < start || time > Date.now())).toEqual([])
})
