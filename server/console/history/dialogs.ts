import { make } from '../page.ts'

interface Question {
  title: string
  body: HTMLElement[]
  /** The label of the button that says yes. */
  verb: string
}

/** Says whether the person agreed. */
export async function ask({ title, body, verb }: Question, signal: AbortSignal): Promise<boolean> {
  const yes = Object.assign(make('button', verb, 'primary'), { value: 'yes' })
  const form = make('form', [make('h2', title), ...body, make('div', [yes, make('button', 'Cancel')], 'bar')])
  form.method = 'dialog'
  const dialog = Object.assign(make('dialog', [form], 'card'), { ariaLabel: title })
  const close = (): void => dialog.close('')
  signal.addEventListener('abort', close)
  document.body.appendChild(dialog).showModal()
  form.querySelector('input')?.select()
  await new Promise((resolve) => dialog.addEventListener('close', resolve))
  signal.removeEventListener('abort', close)
  dialog.remove()
  return dialog.returnValue === 'yes'
}

/** Gives null for no name, and nothing if the person cancels. */
export async function askForName(title: string, name: string, signal: AbortSignal): Promise<string | null | undefined> {
  const input = Object.assign(make('input'), { value: name, ariaLabel: 'Name', placeholder: 'Name (optional)' })
  return (await ask({ title, body: [input], verb: 'Save' }, signal)) ? input.value.trim() || null : undefined
}

/** Gives the value of the chosen label, and nothing if the person cancels. */
export async function choose<T>(
  question: Question,
  choices: [string, T][],
  signal: AbortSignal,
): Promise<T | undefined> {
  const inputs = choices.map((_, index) =>
    Object.assign(make('input'), { type: 'radio', name: 'choice', checked: index === 0 }),
  )
  const labels = choices.map(([label], index) => make('label', [inputs[index]!, label]))
  if (!(await ask({ ...question, body: [...labels, ...question.body] }, signal))) return undefined
  return choices[inputs.findIndex(({ checked }) => checked)]![1]
}
