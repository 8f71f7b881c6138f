import { startApp } from '../support/auth.js'
import { eventually } from './eventually.js'

/** The app that workers notify. Like a real one, it reads the document when it is told of a save. */
export class Webhook {
  #expected = new Set()

  static async start(world) {
    const webhook = new Webhook()
    const app = await startApp(world, async ({ body }, response) => {
      const { room, event } = JSON.parse(body)
      const waiting = [...webhook.#expected].filter((each) => each.room === room && event === 'saved')
      const stored = waiting.length > 0 && (await world.stored(room))
      for (const each of waiting) if (each.isIn(stored)) webhook.#expected.delete(each)
      response.end()
    })
    return Object.assign(webhook, { url: app.url })
  }

  /** Call it before an edit. The function that it gives waits for a notification at which the store holds that edit. */
  expect(room, isIn) {
    const expectation = { room, isIn }
    this.#expected.add(expectation)
    return () =>
      eventually(() => !this.#expected.has(expectation), `The webhook was not told of the last save of ${room}`)
  }
}
