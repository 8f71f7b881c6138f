// Serves the app beside a yrelay that already runs, with the same settings as that.
import { createSecretKey, randomBytes, type KeyObject } from 'node:crypto'
import { once } from 'node:events'
import { Command } from 'commander'
import express from 'express'
import { SignJWT } from 'jose'
import { withoutValues } from '../../cli/arguments.ts'
import { Mistake } from '../../cli/mistake.ts'
import { addSettingFlags } from '../../cli/settings/flags.ts'
import { port as portKind } from '../../cli/settings/kinds.ts'
import { readConfiguration, spell, type Configuration } from '../../cli/settings/read.ts'
import { hasKey } from '../../cli/settings/rules.ts'
import type { Settings } from '../../cli/settings/schema.ts'
import { algorithmsFor, parsePrivateKey } from '../../server/auth/keys.ts'
import { explain } from '../../shared/errors.ts'
import { ACCESS_BY_USER, createApp, type Claims } from './app.js'

const program = new Command('npm start --')
  .description("Serves the demo on APP_PORT, or 5173, for the yrelay that the clone's .env describes.")
  .configureOutput({ outputError: (message, write) => write(withoutValues(message, process.argv)) })
addSettingFlags(program)

try {
  await start(readConfiguration(program.parse()))
} catch (error) {
  if (!(error instanceof Mistake)) throw error
  console.error(explain(error))
  process.exitCode = 1
}

async function start(configuration: Configuration): Promise<void> {
  const { settings, warnings } = configuration
  for (const warning of warnings) console.error(warning)
  const port = portKind.schema.safeParse(process.env.APP_PORT || '5173').data
  if (port === undefined) throw new Mistake(`APP_PORT takes ${portKind.takes}.`)
  const pathHere = (url = ''): string | undefined => {
    const parsed = URL.parse(url)
    return parsed?.port === String(port) ? parsed.pathname.replace(/\/$/, '') : undefined
  }

  const key = signingKey(configuration)
  const callbackPath = pathHere(settings.AUTH_PERM_CALLBACK)
  const sign = ({ yuserid, yrooms }: Claims): Promise<string> => {
    const access = ACCESS_BY_USER.get(yuserid)
    // If yrelay does not ask this app, the token has to say what the callback would.
    const grants = callbackPath === undefined && access ? { '*': access } : undefined
    return new SignJWT({ yuserid, yrooms: yrooms ?? grants, iss: settings.AUTH_ISSUER, aud: settings.AUTH_AUDIENCE })
      .setProtectedHeader({ alg: algorithmsFor(key)[0] })
      .setExpirationTime('1h')
      .sign(key)
  }

  const app = express()
  app.get('/', (request, response, next) => (request.url === '/' ? response.redirect('/?user=writer') : next()))
  const updatesPath = pathHere(settings.YDOC_UPDATE_CALLBACK)
  if (updatesPath !== undefined) {
    app.put(`${updatesPath}/:room`, (request, response) => {
      console.log('Saved', JSON.stringify(request.params.room))
      request.resume().on('end', () => response.end())
    })
  }
  app.use(createApp({ sign, relayUrl: relayUrl(settings), callbackPath }))

  await once(app.listen(port, '127.0.0.1'), 'listening').catch((cause: unknown) => {
    throw new Mistake('The demo cannot listen; check APP_PORT', { cause })
  })
  const url = `http://127.0.0.1:${port}`
  console.log(`This uses the yrelay at ${relayUrl(settings)}, which \`npm start\` or \`npm run start:server\` runs.`)
  console.log(`Write: ${url}/?user=writer\nRead:  ${url}/?user=reader\nOwn:   ${url}/?user=owner`)
}

function signingKey(configuration: Configuration): KeyObject {
  const { settings } = configuration
  if (settings.AUTH_SECRET) return createSecretKey(settings.AUTH_SECRET, 'utf8')
  if (settings.AUTH_PRIVATE_KEY) return parsePrivateKey(settings.AUTH_PRIVATE_KEY)
  const advice = "In the clone's folder, `npx yrelay keygen >> .env` makes a key pair."
  if (hasKey(settings))
    throw new Mistake(spell(`The demo signs tokens, which needs AUTH_PRIVATE_KEY. ${advice}`, configuration))
  console.error(`No key is set, so yrelay checks no token, and everyone can write. ${advice}`)
  return createSecretKey(randomBytes(32))
}

function relayUrl({ HOST = '0.0.0.0', PORT }: Settings): string {
  return `ws://${['0.0.0.0', '::'].includes(HOST) ? '127.0.0.1' : HOST.includes(':') ? `[${HOST}]` : HOST}:${PORT}`
}
