import { randomInt } from 'node:crypto'
import { InvalidArgumentError, Option, program } from 'commander'
import { startPostgres } from '../support/services/postgres.js'
import { startS3 } from '../support/services/s3.js'
import { chaos } from './run.js'

function whole(text) {
  if (/^\d+$/.test(text)) return Number(text)
  throw new InvalidArgumentError('It takes a whole number.')
}

const options = program
  .name('npm run chaos --')
  .option('--faults <n>', 'how many', whole, 100)
  .option('--seed <n>', 'repeats a schedule', whole, randomInt(1e9))
  .addOption(new Option('--store <name>').choices(['Postgres', 'S3']).default('Postgres'))
  .option('--only <pattern>', 'only the faults whose names match', (text) => new RegExp(text))
  .option('--sabotage', 'workers trim before they put, which the run must report')
  .parse()
  .opts()

console.log(`Seed ${options.seed}`)
const service = await (options.store === 'S3' ? startS3() : startPostgres())
const services = { [options.store.toLowerCase()]: service.url }
const onFault = (number, name) => console.error(`${number}/${options.faults} ${name}`)
const { problems, faults, edits, seen, syncs, shortSyncs, unverified } = await chaos({
  ...options,
  services,
  onFault,
}).finally(service.stop)

console.log(`${faults} faults, ${edits} edits (${seen} seen by others or acknowledged), ${syncs} syncs checked`)
console.log(`${shortSyncs} syncs lacked something while a loss of Redis's data was being made good`)
console.log(`${unverified} seen edits are unverified in the history`)
console.log(problems.length === 0 ? 'Nothing was lost' : `${problems.join('\n')}\nFAILED with --seed ${options.seed}`)
// Stock providers leave timers behind.
process.exit(problems.length === 0 ? 0 : 1)
