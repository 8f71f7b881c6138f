// Fills a folder with the keys and passwords of docker-compose.yml, on the first start only.
import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parse } from 'dotenv'

const YRELAY = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

function generate() {
  const keys = parse(execFileSync(process.execPath, [YRELAY, 'keygen']))
  const redisPassword = randomBytes(24).toString('hex')
  const secretKey = randomBytes(24).toString('hex')
  const s3User = {
    name: 'yrelay',
    credentials: [{ accessKey: 'yrelay', secretKey }],
    actions: ['Admin', 'Read', 'List', 'Write'],
  }
  return {
    'auth-public-key': keys.AUTH_PUBLIC_KEY,
    'auth-private-key': keys.AUTH_PRIVATE_KEY,
    'redis.conf': `requirepass ${redisPassword}`,
    'redis-url': `redis://:${redisPassword}@redis:6379`,
    's3.json': JSON.stringify({ identities: [s3User] }),
    's3-secret-key': secretKey,
  }
}

const folder = process.argv[2]
const files = Object.entries(generate()).map(([name, text]) => [join(folder, name), text])
// All or none, so that the two halves of each secret match after a start that was cut short.
if (!files.every(([path]) => existsSync(path))) {
  for (const [path, text] of files) writeFileSync(path, `${text}\n`, { flush: true })
  console.log(`Generated keys and passwords in ${folder}`)
}
