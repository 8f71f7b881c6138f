// Writes the files in deploy/ that are made from others. It needs `helm` on PATH.
import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { root } from './files.js'

/** kustomization.yaml names the image and makes the settings. */
const VALUES = [
  'image.repository=yrelay',
  'settings.LOG_LEVEL=null',
  'ingress.host=yrelay.example.com',
  'ingress.tlsSecret=yrelay-tls',
]
const header = (source) => `# Made from ${source} by \`npm run manifests\`.\n`

/** The text of each file, by its path. */
export function manifests(helm = 'helm') {
  const rendered = ['server.yaml', 'worker.yaml', 'ingress.yaml'].map((name) => {
    const args = ['template', 'yrelay', 'deploy/helm', '--set', VALUES.join(), '--show-only', `templates/${name}`]
    const text = execFileSync(helm, args, { cwd: root, encoding: 'utf8' })
    return [`deploy/kubernetes/${name}`, header('deploy/helm') + text.replace(/^(# Source: .*)?\n/gm, '')]
  })
  // A chart can read no file outside its own folder.
  const alerts = 'deploy/monitoring/alerts.yml'
  return {
    ...Object.fromEntries(rendered),
    'deploy/helm/alerts.yml': header(alerts) + readFileSync(join(root, alerts), 'utf8'),
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  if (process.argv.length > 2) {
    console.log('Usage: npm run manifests\n\nMakes deploy/kubernetes from the Helm chart. It takes no arguments.')
    process.exit(['--help', '-h'].includes(process.argv[2]) ? 0 : 1)
  }
  for (const [path, text] of Object.entries(manifests())) writeFileSync(join(root, path), text)
}
