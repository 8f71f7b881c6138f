import { Client, PROVIDERS } from '../support/clients.js'
import { eventually } from './eventually.js'

const KEY_INTERVAL = 20

const wordsOf = (text) => text.toString().split(' ').filter(Boolean)

/**
 * Makes a version, edits on, and restores it through `count` servers at once, while one client types and one is offline.
 * A restore removes edits that have been seen, so each gets a room of its own, with no history.
 */
export async function restoreVersion(world, { random, number }, count) {
  const room = `versions/${number}`
  const anyServer = () => random.pick(world.servers)
  const clients = [0, 1, 2].map(
    () => new Client(world.balancer(anyServer), room, { provider: random.pick(Object.keys(PROVIDERS)) }),
  )
  const [author, typist, absent] = clients
  const texts = () => clients.map(({ text }) => text.toString())
  const untilAllHave = (...words) =>
    eventually(
      () => new Set(texts()).size === 1 && words.every((word) => wordsOf(author.text).includes(word)),
      () => `The clients of ${room} did not agree on a text with ${words.join(' and ')}: ${JSON.stringify(texts())}`,
    )
  let typing
  try {
    author.type('deleted kept ')
    await untilAllHave('kept')
    const { id } = await world.untilAnswered(anyServer, 'POST', room, '/versions')
    author.text.delete(0, 'deleted '.length)
    author.type('undone ')
    await untilAllHave('undone')
    await absent.goOffline()
    absent.type('offline ')

    // A restore removes those of these words that it finds, and so they may or may not stay.
    let typed = 0
    typing = setInterval(() => typist.type(`meanwhile-${typed++} `), KEY_INTERVAL)
    const first = random.below(world.servers.length)
    const servers = [...world.servers, ...world.servers].slice(first, first + count)
    await Promise.all(
      servers.map((server) => world.untilAnswered(() => server, 'POST', room, `/versions/${id}/restore`)),
    )
    clearInterval(typing)
    typist.type('after ')
    absent.connection.connect()
    await untilAllHave('offline', 'after')

    const [text, words] = [author.text.toString(), wordsOf(author.text)]
    const certain = words.filter((word) => !word.startsWith('meanwhile')).sort()
    if (new Set(words).size < words.length || String(certain) !== 'after,deleted,kept,offline') {
      throw new Error(`The restore of "deleted kept " left ${room} with "${text}"`)
    }
    await eventually(
      async () => (await world.stored(room)).getText('text').toString() === text,
      `The store and the clients differ on ${room}`,
    )
  } finally {
    clearInterval(typing)
    for (const client of clients) client.destroy()
  }
}
