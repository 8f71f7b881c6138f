import { chromium } from 'playwright-core'
import { findProgram } from './services/programs.js'

/** Gives a function that opens a page in a context of its own. Pages can reach nothing but this machine. */
export async function startBrowser(cluster) {
  const browser = await chromium.launch({
    executablePath: findProgram('chromium'),
    args: [
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      '--no-proxy-server',
      '--disable-background-networking',
    ],
  })
  cluster.onStop(() => browser.close())
  return async (url, options) => {
    const page = await (await browser.newContext({ viewport: { width: 900, height: 400 }, ...options })).newPage()
    page.problems = []
    page.on('pageerror', (error) => page.problems.push(error.message))
    page.on('console', (message) => message.type() === 'error' && page.problems.push(message.text()))
    await page.goto(url)
    return page
  }
}

/** With SCREENSHOTS set to a folder, tests leave pictures there to look at. */
export async function screenshot(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` })
}
