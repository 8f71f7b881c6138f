import { parseArgs } from 'node:util'
import { fuzz } from './run.js'
import { TARGETS } from './targets.js'

const { values } = parseArgs({
  options: {
    cases: { type: 'string', default: '1000000' },
    seed: { type: 'string', default: '0' },
    target: { type: 'string' },
  },
})
const targets = values.target ? [values.target] : Object.keys(TARGETS)
const cases = Math.ceil(Number(values.cases) / targets.length)

for (const target of targets) {
  const { accepted, failures } = await fuzz(target, { first: Number(values.seed), cases })
  console.log(`${target}: ${cases} cases, ${accepted} accepted, ${failures.length} did harm`)
  for (const { seed, error } of failures.slice(0, 5)) {
    console.log(
      `  npm run fuzz -- --target "${target}" --seed ${seed} --cases 1\n    ${error.stack.split('\n').slice(0, 4).join('\n    ')}`,
    )
    process.exitCode = 1
  }
}
