import { Option, program } from 'commander'
import { wholeFrom } from '../support/options.js'
import { fuzz } from './run.js'
import { TARGETS } from './targets.js'

const options = program
  .name('npm run fuzz --')
  .description('Gives damaged input to the parsers, and reports each case that does harm.')
  .option('--cases <n>', 'how many, over all targets', wholeFrom(1), 1_000_000)
  .option('--seed <n>', "the first case's", wholeFrom(0), 0)
  .addOption(new Option('--target <name>', 'only this one').choices(Object.keys(TARGETS)))
  .parse()
  .opts()
const targets = options.target ? [options.target] : Object.keys(TARGETS)
const cases = Math.ceil(options.cases / targets.length)

for (const target of targets) {
  const { accepted, failures } = await fuzz(target, { first: options.seed, cases })
  console.log(`${target}: ${cases} cases, ${accepted} accepted, ${failures.length} did harm`)
  for (const { seed, error } of failures.slice(0, 5)) {
    console.log(
      `  npm run fuzz -- --target "${target}" --seed ${seed} --cases 1\n    ${error.stack.split('\n').slice(0, 4).join('\n    ')}`,
    )
    process.exitCode = 1
  }
}
