import { existsSync, readdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'

const POSTGRES_HOME = '/usr/lib/postgresql'

/** The programs that tests run, and the Debian packages that hold them. */
export const PROGRAMS = {
  'redis-server': { packages: ['redis-server'] },
  initdb: { packages: ['postgresql'] },
  radosgw: { packages: ['radosgw'] },
  'ceph-mon': { packages: ['ceph-mon'] },
  'ceph-osd': { packages: ['ceph-osd'] },
  chromium: { packages: ['chromium', 'fonts-dejavu-core'] },
  curl: { packages: ['curl'] },
  nginx: { packages: ['nginx-light'] },
  caddy: { packages: ['caddy'] },
  prometheus: { packages: ['prometheus'] },
  promtool: { packages: ['prometheus'] },
}

export function findProgram(name) {
  // Debian keeps Postgres's own programs off PATH.
  const postgres = existsSync(POSTGRES_HOME)
    ? readdirSync(POSTGRES_HOME).map((major) => join(POSTGRES_HOME, major, 'bin'))
    : []
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', ...postgres]
  return folders.map((folder) => join(folder, name)).find(existsSync)
}
