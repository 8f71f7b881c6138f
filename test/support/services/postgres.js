import { execFileSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { chownSync, realpathSync } from 'node:fs'
import { dirname, join } from 'node:path'
import pg from 'pg'
import { Child, freePort, temporaryFolder } from './child.js'
import { findProgram } from './programs.js'

/** A Postgres of one's own. `settings` are as in postgresql.conf. */
export async function startPostgres(settings = {}) {
  const programs = dirname(realpathSync(findProgram('initdb')))
  const folder = temporaryFolder()
  const port = await freePort()
  // Postgres refuses to run as root.
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']))
  const user = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {}
  if (user.uid) chownSync(folder.path, user.uid, user.gid)
  const options = { ...user, cwd: folder.path }

  execFileSync(
    join(programs, 'initdb'),
    ['-D', folder.path, '-U', 'yrelay', '-A', 'trust', '-E', 'UTF8', '-N'],
    options,
  )
  const config = { port, listen_addresses: '127.0.0.1', unix_socket_directories: '', max_connections: 300, ...settings }
  const args = Object.entries(config).map(([name, value]) => `--${name}=${value}`)
  const child = new Child(join(programs, 'postgres'), ['-D', folder.path, ...args], options)
  await child.untilPrinted(/ready to accept connections/)
  return {
    child,
    url: `postgres://yrelay@127.0.0.1:${port}/postgres`,
    async stop() {
      await child.stop('SIGQUIT')
      folder.remove()
    },
  }
}

export async function query(url, sql, values) {
  const client = new pg.Client(url)
  await client.connect()
  try {
    return (await client.query(sql, values)).rows
  } finally {
    await client.end()
  }
}

/** The URL of a new, empty schema, which is much quicker to make than a database. */
export async function emptySchema(url) {
  const name = `s${randomUUID().replaceAll('-', '')}`
  await query(url, `CREATE SCHEMA ${name}`)
  return `${url}?options=${encodeURIComponent(`-c search_path=${name}`)}`
}

/** Drops all that `emptySchema` made. */
export async function dropSchemas(url) {
  const schemas = await query(url, "SELECT nspname FROM pg_namespace WHERE nspname ~ '^s[0-9a-f]{32}$'")
  for (const { nspname } of schemas) await query(url, `DROP SCHEMA ${nspname} CASCADE`)
}
