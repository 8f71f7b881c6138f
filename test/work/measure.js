// Runs one task on a stored room, as the product does, and prints what it reserved and what it took.
import { readFileSync, writeFileSync } from 'node:fs'
import { Command } from 'commander'
import { openServices } from '../../dist/cli/services.js'
import { readConfiguration } from '../../dist/cli/settings/read.js'
import { openBackends } from '../../dist/shared/backends.js'
import { contentAsJson } from '../../dist/shared/documents/json.js'
import { readDiff } from '../../dist/shared/documents/history/diffs.js'
import { readHistory } from '../../dist/shared/documents/history/read-history.js'
import { readExisting } from '../../dist/shared/documents/read.js'
import { budget } from '../../dist/shared/work/budget.js'

const [task] = process.argv.slice(2)
const { settings } = readConfiguration(new Command())
const services = openServices(settings, console)
const backends = openBackends(
  { ...services, storageKeys: settings.STORAGE_KEYS, historyKeep: settings.HISTORY_KEEP && 'forever' },
  0,
)
const status = (field) => 1024 * readFileSync('/proc/self/status', 'utf8').match(`${field}:\\s+(\\d+)`)[1]
const load = async (job, name) => (await readExisting(backends, name, job)).update
const restore = async (job, name, withCopies) =>
  job.run('restore', { present: await load(job, 'small'), earlier: await load(job, name), withCopies })

/** `{name}.request` names a root, and how `{name}.body` is written to it. */
const requestFor = (name) => JSON.parse(readFileSync(`${name}.request`))
const writeFor = (name) => ({ ...requestFor(name), body: readFileSync(`${name}.body`) })
const readRoot = async (job, name, format) =>
  job.run('readRoot', { state: await load(job, name), root: requestFor(name).root, format })

const WORK = {
  async fold(job, name) {
    const folded = await job.run('fold', { update: await load(job, name) }, { freesInput: true })
    await backends.segments.add('folded', { generation: 1, kind: 'base', ...folded })
  },
  toJson: async (job, name) => contentAsJson(job, await load(job, name)),
  toV2: async (job, name) => job.run('toV2', { update: await load(job, name) }),
  // From next to nothing, so that all of the version has to be written.
  restore: (job, name) => restore(job, name, false),
  restoreWithCopies: (job, name) => restore(job, name, true),
  listRoots: async (job, name) => job.run('listRoots', await load(job, name)),
  readJson: (job, name) => readRoot(job, name, 'json'),
  readMarkdown: (job, name) => readRoot(job, name, 'markdown'),
  readHtml: (job, name) => readRoot(job, name, 'html'),
  writeRoot: async (job, name) => job.run('writeRoot', { growth: 0, state: await load(job, name), ...writeFor(name) }),
  async mergeRoot(job, name) {
    const state = await load(job, name)
    await job.run('writeRoot', { growth: 0, state, base: await load(job, name), ...writeFor(name) })
  },
  diff: (job, name) => readDiff(backends, job, name, { root: requestFor(name).root }),
  blame: (job, name) => readDiff(backends, job, name, { root: requestFor(name).root, isBlame: true, format: 'html' }),
  rollback: async (job, name) =>
    job.run('rollback', { ...(await readHistory(backends, name, job)).history, author: 'ada' }),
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
