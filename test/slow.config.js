import { defineConfig } from 'vitest/config'
import base from '../vitest.config.js'

/** For `npm run test:slow`: the tests that download, build or send too much for every run. */
export default defineConfig({ test: { ...base.test, include: ['test/**/*.slow.js'] } })
