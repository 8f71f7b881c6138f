import { defineConfig } from 'vitest/config'
import base from '../vitest.config.js'

/** Its people type for as long as it lasts, so beside other tests it would take many times the work. */
const ALONE = ['test/release/upgrade.slow.js']

const { globalSetup, ...shared } = base.test
const group = (groupOrder, name, files) => ({ test: { ...shared, name, sequence: { groupOrder }, ...files } })

/** For `npm run test:slow`: the tests that download, build or send too much for every run. */
export default defineConfig({
  test: {
    globalSetup,
    projects: [
      group(0, 'slow', { include: ['test/**/*.slow.js'], exclude: ALONE }),
      group(1, 'alone', { include: ALONE }),
    ],
  },
})
