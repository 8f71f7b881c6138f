import { Refusal, type Api } from '../../server/console/api.ts'
import { ROOT } from './schema.ts'

export const WELCOME_ROOM = 'welcome'

const WITH_HISTORY = `2. Drag the slider below to go back in time, and see who wrote what.
3. Restore a moment, or undo *one person's* changes and keep the rest.`
const WITHOUT_HISTORY = `2. Save a version, change something, and restore it.
3. Start the server with \`HISTORY_KEEP=30d\` to see who wrote what, and when.`

const welcome = (url: string, steps: string): string => `# Welcome to yrelay

This page is a stock ProseMirror editor with a stock Yjs provider. Each edit is **safe on the server** before anyone else sees it.

## Try it

1. Open this page in a second window, and type in both.
${steps}

## Write from a backend

Run this in a terminal, and watch the end of this page:

\`\`\`
ROOT=${url}/content/${ROOT}
curl -X PATCH "$ROOT?user=curl" \\
  --json '{ "edits": [{ "append": "Hello from **curl**", "format": "markdown" }] }'
\`\`\`

Your turn.
`

/** Any number of pages may try at once: the server writes only into an empty root, and lets one of them win. */
export async function writeWelcome(api: Api): Promise<void> {
  try {
    await api.call(`/content/${ROOT}`, {
      method: 'PUT',
      query: { editor: 'prosemirror', format: 'markdown' },
      headers: { 'if-none-match': '*' },
      body: welcome(api.url, (await hasHistory(api)) ? WITH_HISTORY : WITHOUT_HISTORY),
    })
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 412)) throw error
  }
}

async function hasHistory(api: Api): Promise<boolean> {
  try {
    await api.call('/history')
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    // Otherwise it says that the document does not exist yet.
    return error.code !== 'no-history'
  }
  return true
}
