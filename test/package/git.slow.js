import { join } from 'node:path'
import { commit, install, INSTALL_TIME } from '../support/package.js'
import { test } from '../support/test.js'
import { expectNpxToWork } from './main-job.js'

test(
  'from a git URL, yrelay builds itself and does its job',
  { timeout: INSTALL_TIME },
  async ({ cluster, folder }) => {
    await expectNpxToWork(cluster, await install(join(folder, 'app'), await commit(folder)))
  },
)
