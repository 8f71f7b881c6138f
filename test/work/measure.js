// Runs one task on a stored room, as the product does, and prints what it reserved and what it took.
import { readFileSync, writeFileSync } from 'node:fs'
import { Command } from 'commander'
import { openServices } from '../../dist/cli/services.js'
import { readConfiguration } from '../../dist/cli/settings/read.js'
import { openBackends } from '../../dist/shared/backends.js'
import { contentAsJson } from '../../dist/shared/documents/json.js'
import { readExisting } from '../../dist/shared/documents/read.js'
import { budget } from '../../dist/shared/work/budget.js'

const [task] = process.argv.slice(2)
const { settings } = readConfiguration(new Command())
const services = openServices(settings, console)
const backends = openBackends({ ...services, storageKeys: settings.STORAGE_KEYS }, 0)
const status = (field) => 1024 * readFileSync('/proc/self/status', 'utf8').match(`${field}:\\s+(\\d+)`)[1]
const load = async (job, name) => (await readExisting(backends, name, job)).update

const WORK = {
  async fold(job, name) {
    const folded = await job.run('fold', { update: await load(job, name) }, { freesInput: true })
    await backends.segments.add('folded', { generation: 1, kind: 'base', ...folded })
  },
  toJson: async (job, name) => contentAsJson(job, await load(job, name)),
  toV2: async (job, name) => job.run('toV2', { update: await load(job, name) }),
  // From next to nothing, so that all of the version has to be written.
  restore: async (job, name) =>
    job.run('restore', { present: await load(job, 'small'), earlier: await load(job, name) }),
  fromJson: (job, name) => job.run('fromJson', readFileSync(`${name}.json`)),
}

function measure(name) {
  return backends.work.run({ room: name }, async (job) => {
    writeFileSync('/proc/self/clear_refs', '5')
    const before = status('VmRSS')
    await WORK[task](job, name)
    return { reserved: budget.large.memory.used + budget.small.memory.used, taken: status('VmHWM') - before }
  })
}

await measure('small')
console.log(JSON.stringify(await measure('room')))
await Promise.all([backends.work.close(), services.close()])
