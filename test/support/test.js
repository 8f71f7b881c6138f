import { describe, inject, test as base } from 'vitest'
import { PROVIDERS } from './clients.js'
import { Cluster } from './cluster.js'
import { temporaryFolder } from './services/child.js'

/** A `test` whose `cluster` is started with these options. */
export function testWith(options) {
  return base.extend({
    async cluster({ onTestFailed }, use) {
      const cluster = await Cluster.start({ services: inject('services'), ...options })
      onTestFailed(() =>
        console.log(
          cluster.lines
            .filter(({ level }) => level !== 'debug')
            .slice(-30)
            .map((line) => JSON.stringify(line))
            .join('\n'),
        ),
      )
      await use(cluster)
      await cluster.stop()
    },

    async folder({}, use) {
      const folder = temporaryFolder()
      await use(folder.path)
      folder.remove()
    },
  })
}

export const test = testWith({})

/** Runs one body of tests with each provider. */
export function withEachProvider(define, options) {
  describe.each(Object.keys(PROVIDERS))('%s', (provider) => define(testWith({ ...options, provider }), provider))
}

/** For slow tests, in which the provider's version plays no part. */
export function withEachProtocol(define) {
  describe.each(['y-websocket 3', 'Hocuspocus 4'])('%s', (provider) => define(testWith({ provider }), provider))
}
