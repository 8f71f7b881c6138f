// Starts the app and, beside it, a yrelay that trusts it. The key pair lasts for this run.
import { execFileSync } from 'node:child_process'
import { devNull } from 'node:os'
import { parse } from 'dotenv'
import { listen, readPorts, startRelay, YRELAY } from '../../scripts/demo.js'
import { createApp } from './app.js'

const { appPort, relayPort } = readPorts('demo:auth', 'Serves the demo editor in an app that decides who may write.')

const keys = parse(execFileSync(process.execPath, [YRELAY, 'keygen', '--dotenv', devNull], { env: {} }))
const appUrl = `http://127.0.0.1:${appPort}`
await listen(createApp({ privateKey: keys.AUTH_PRIVATE_KEY, relayUrl: `ws://127.0.0.1:${relayPort}` }), appPort)
startRelay({ PORT: relayPort, AUTH_PUBLIC_KEY: keys.AUTH_PUBLIC_KEY, AUTH_PERM_CALLBACK: `${appUrl}/permissions` })

console.log(`Write: ${appUrl}/?user=writer\nRead:  ${appUrl}/?user=reader\nOwn:   ${appUrl}/?user=owner`)
