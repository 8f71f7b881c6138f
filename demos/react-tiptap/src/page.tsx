import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { YjsProvider } from 'yrelay/react'
import { App } from './app.tsx'

declare const RELAY_URL: string

const query = new URLSearchParams(location.search)

async function fetchToken(): Promise<string> {
  const response = await fetch(`/token${location.search}`, { method: 'POST' })
  if (!response.ok) throw new Error(`The app answered ${response.status}`)
  return response.text()
}

createRoot(document.getElementById('app')!).render(
  <StrictMode>
    <YjsProvider url={RELAY_URL} token={fetchToken}>
      <App name={query.get('doc') ?? 'notes'} isReader={query.get('view') === 'read-only'} />
    </YjsProvider>
  </StrictMode>,
)

await navigator.serviceWorker.register('/service-worker.js')
