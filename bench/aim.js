import { Audience, rooms } from './load/typing.js'
import { rounded } from './report/table.js'

/** Puts steady typing on a deployment of one's own. Its rooms are new, and are left there. */
export async function aim({ target, token, protocol, rooms: count, people, typists = people, rate, seconds }) {
  const prefix = `bench/${Date.now()}`
  const urls = target.split(',').map((url) => url.replace(/\/$/, ''))
  const endpoints = urls.map((url) => ({ url, urls, protocol, token }))
  console.error(`Joining ${count} rooms below ${prefix}, with ${people} people in each`)
  const audience = await new Audience().enter(endpoints, rooms(count, people, Math.min(typists, people), prefix))
  console.error(`Typing ${rate} keys a second for ${seconds} s`)
  await audience.type({ perSecond: rate, seconds })
  const { updates, deliveries, p50, p99, worst } = await audience.settle()
  await audience.leave()
  console.log(`${updates} updates, ${deliveries} deliveries, none lost`)
  console.log(`Delay: median ${rounded(p50)} ms, p99 ${rounded(p99)} ms, worst ${rounded(worst)} ms`)
}
