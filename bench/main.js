import { execFileSync, execSync } from 'node:child_process'
import { existsSync, writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { resolve } from 'node:path'
import { Argument, InvalidArgumentError, Option, program } from 'commander'
import { TRACES_NOTE } from '../test/support/traces.js'
import { aim } from './aim.js'
import { chart } from './report/chart.js'
import { comparisonTable, growthTable, rounded } from './report/table.js'
import { NODE, startServices, SYSTEMS, withRig } from './systems/rig.js'
import { CONTENT } from './workloads/content.js'
import { GROWTH } from './workloads/growth.js'
import { HISTORY } from './workloads/history.js'
import { open, save, storm } from './workloads/large.js'
import { LIMITS } from './workloads/limits.js'
import { board, crowd, editors, polling, quiet, relay } from './workloads/steady.js'
import { AGAINST_Y_DOC, JSON_GROWTH } from './workloads/y-doc.js'

const COMPARED = { relay, editors, board, crowd, storm, save, open, quiet, polling }
const GROUPS = {
  history: Object.keys(HISTORY),
  growth: Object.keys(GROWTH),
  limits: Object.keys(LIMITS),
  'y-doc': Object.keys(AGAINST_Y_DOC),
  'json-growth': Object.keys(JSON_GROWTH),
}

function positive(text) {
  if (Number(text) > 0) return Number(text)
  throw new InvalidArgumentError('It takes a number above zero.')
}

program
  .name('npm run bench --')
  .addArgument(
    new Argument('[workloads...]', 'by default, the first nine').choices(
      [COMPARED, GROUPS, GROWTH, LIMITS, AGAINST_Y_DOC, JSON_GROWTH, CONTENT, HISTORY].flatMap(Object.keys),
    ),
  )
  .option('--runs <n>', 'how often to run each', positive, 3)
  .addOption(new Option('--systems <names...>', "instead of each workload's own").choices(Object.keys(SYSTEMS)))
  .option('--scale <share>', 'shrinks the first nine, to see that they work', positive, 1)
  .option('--chart <file>', 'draws the ratios as SVG')
  .option('--profile <folder>', 'writes a CPU profile of each process', (folder) => resolve(folder))
  .optionsGroup('To size a deployment of your own:')
  .option('--target <urls>', 'its WebSocket URL, or several with commas')
  .option('--token <jwt>', 'with write access to bench/*')
  .addOption(new Option('--protocol <name>').choices(['y-websocket', 'hocuspocus', 'http']).default('y-websocket'))
  .option('--rooms <n>', 'how many', positive, 100)
  .option('--people <n>', 'in each room', positive, 5)
  .option('--typists <n>', 'among them (default: all)', positive)
  .option('--rate <n>', 'updates a second, over all rooms', positive, 1000)
  .option('--seconds <n>', 'how long', positive, 20)
  .action((names, options) => (options.target ? aim(options) : compare(names, options)))

async function compare(chosen, options) {
  if (!existsSync(NODE))
    execSync('npm ci --no-audit --no-fund --loglevel=error', {
      cwd: new URL('peer', import.meta.url),
      stdio: [0, 2, 2],
    })
  const version = String(execFileSync(NODE, ['--version'])).trim()
  console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${version}, documents from ${TRACES_NOTE}`)

  const names = chosen.length > 0 ? chosen.flatMap((name) => GROUPS[name] ?? name) : Object.keys(COMPARED)
  const services = await startServices({
    withS3: options.systems?.includes('yrelay-s3'),
    withRelease: options.systems?.includes('yrelay-release'),
  })
  const results = []
  try {
    for (const name of names) results.push(await measure(name, services, options))
  } finally {
    await services.stop()
    const [growth, others] = [results.filter(({ sizes }) => sizes), results.filter(({ sizes }) => !sizes)]
    if (others.length > 0) console.log(`\n${comparisonTable(others)}`)
    if (growth.length > 0) console.log(`\n${growthTable(growth)}`)
    if (options.chart) writeFileSync(options.chart, chart(others))
  }
}

/** The sides take turns, so that a slow minute of the machine does not fall on one of them. */
async function measure(name, services, options) {
  const workload =
    COMPARED[name] ??
    GROWTH[name] ??
    LIMITS[name] ??
    AGAINST_Y_DOC[name] ??
    JSON_GROWTH[name] ??
    CONTENT[name] ??
    HISTORY[name]
  const scaled = (amount) => Math.ceil(amount * options.scale)
  const sides = workload.sizes
    ? Object.entries(workload.sizes).map(([label, size]) => ({ label, system: 'yrelay', argument: size }))
    : (options.systems ?? workload.systems).map((system) => ({ label: system, system, argument: scaled }))

  const runs = Object.fromEntries(sides.map(({ label }) => [label, []]))
  for (let run = 1; run <= options.runs; run++) {
    for (const { label, system, argument } of sides) {
      const figures = await withRig(system, services, options, (rig) => workload.run(rig, argument))
      runs[label].push(figures)
      const details = Object.entries(figures).map(([figure, value]) => `${figure} ${rounded(value)}`)
      console.error(`${name} ${run}/${options.runs}, ${label}: ${details.join(', ')}`)
    }
  }
  return { name, ...workload, runs }
}

await program.parseAsync()
