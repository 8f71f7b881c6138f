import { execFile } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { ROOT } from './yrelay.js'

export const INSTALL_TIME = 300_000

/** `npm test` hands its own project and settings down in lower-case variables. The user's are kept. */
export const NPM_ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|userconfig|cache)$)/.test(name)),
)

export async function run(cwd, program, ...args) {
  try {
    return (await promisify(execFile)(program, args, { cwd, env: NPM_ENVIRONMENT, timeout: INSTALL_TIME })).stdout
  } catch (cause) {
    throw new Error(`${program} ${args.join(' ')} failed:\n${cause.stdout}${cause.stderr}`, { cause })
  }
}

/** The files that a commit would hold, in a folder of their own. */
async function copyProject(folder) {
  const copy = join(folder, 'project')
  const files = (await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0')
  for (const file of files) if (file && existsSync(ROOT + file)) cpSync(ROOT + file, join(copy, file))
  return copy
}

/** Packs the present build. npm 10 runs `prepare` even with --ignore-scripts, so the copy has none. */
export async function pack(folder) {
  const copy = await copyProject(folder)
  cpSync(`${ROOT}dist`, join(copy, 'dist'), { recursive: true })
  await run(copy, 'npm', 'pkg', 'delete', 'scripts.prepare')
  const name = await run(copy, 'npm', 'pack', '--silent')
  return join(copy, name.trim())
}

/** Gives the URL of a git repository that holds the project, unbuilt. */
export async function commit(folder) {
  const copy = await copyProject(folder)
  await run(copy, 'git', 'init')
  await run(copy, 'git', 'add', '.')
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false']
  await run(copy, 'git', ...author, 'commit', '--message', 'Test')
  return `git+file://${copy}`
}

/** Makes an app in `folder` that depends on these packages alone. */
export async function install(folder, ...packages) {
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ name: 'app', private: true, type: 'module' }))
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages)
  return folder
}

export const manifest = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'))
