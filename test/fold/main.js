import { program } from 'commander'
import { wholeFrom } from '../support/options.js'
import { checkCase } from './property.js'

const { cases, seed: first } = program
  .name('npm run test:fold --')
  .description('Folds random histories, and reports each case in which Yjs or the tree sees a difference.')
  .option('--cases <n>', 'how many', wholeFrom(1), 1_000_000)
  .option('--seed <n>', "the first case's", wholeFrom(0), 0)
  .parse()
  .opts()

let failures = 0
for (let seed = first; seed < first + cases; seed++) {
  try {
    checkCase(seed)
  } catch (error) {
    if (failures++ < 5) console.log(`npm run test:fold -- --seed ${seed} --cases 1\n  ${error.message.split('\n')[0]}`)
    process.exitCode = 1
  }
}
console.log(`${cases} cases from seed ${first}, ${failures} failed`)
