import { defineConfig } from 'vitest/config'
import { BaseSequencer } from 'vitest/node'

/** These mostly wait, for npm or for a client's patience. Run last, they would leave the machine idle. */
const WAITING = /(packed|idle|slow-links|load|redis-groups|redis-outages|traces)\.test\.js$/

class WaitingFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => (WAITING.test(moduleId) ? 0 : 1)
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b))
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: 'test/support/global-setup.js',
    testTimeout: 90_000,
    hookTimeout: 60_000,
    maxWorkers: 4,
    // Loading the modules anew for each file would take a sixth of the run.
    isolate: false,
    sequence: { sequencer: WaitingFirst },
    env: { AWS_EC2_METADATA_DISABLED: 'true', AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' },
  },
})
