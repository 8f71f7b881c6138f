import { defineConfig } from 'vitest/config'
import base from '../../vitest.config.js'

/** For `npm run test:runtimes`: the tests that download and build too much for every run. */
export default defineConfig({ test: { ...base.test, include: ['test/package/*.slow.js'] } })
