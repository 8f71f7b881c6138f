import * as Yrs from 'ywasm'

const VALUES = [1, -1.5, 2 ** 40, 'Übersicht 😀', true, null, { a: [1, {}] }, Uint8Array.of(1)]

export function editWithYrs(doc, random) {
  const [text, array, map, xml] = [
    doc.getText('text'),
    doc.getArray('array'),
    doc.getMap('map'),
    doc.getXmlFragment('xml'),
  ]
  const index = random.below(text.length() + 1)
  const length = random.below(text.length() - index + 1)
  const nested = [
    () => new Yrs.YMap({ a: 1 }),
    () => new Yrs.YArray([1]),
    () => new Yrs.YText('x'),
    () => new Yrs.YDoc({}),
  ]
  random.pick([
    () => text.insert(index, random.pick(['a', 'Übersicht 表']), random.pick([undefined, { bold: true }])),
    () => text.insertEmbed(index, { image: 'cat.png' }),
    () => length > 0 && text.format(index, length, { italic: random.pick([true, null]) }),
    () => length > 0 && text.delete(index, length),
    () => array.insert(random.below(array.length() + 1), [random.pick(VALUES), random.pick(VALUES)]),
    () => array.length() > 0 && array.delete(random.below(array.length()), 1),
    () => map.set(random.pick(['a', 'b']), random.chance(0.5) ? random.pick(VALUES) : random.pick(nested)()),
    () => map.delete('a'),
    () => xml.push(new Yrs.YXmlElement('paragraph', { level: '1' }, [new Yrs.YXmlText('😀', {})])),
  ])()
}
