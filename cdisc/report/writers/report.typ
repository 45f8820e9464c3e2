// Prints the pages that pdf.py has laid out. All their text arrives as strings, so none of it is read as markup.
#let book = json(bytes(sys.inputs.book))
#set document(title: book.title)
#set text(font: book.fonts, ligatures: false, kerning: false, hyphenate: false, overhang: false, cjk-latin-spacing: none)
#set par(leading: 0pt, linebreaks: "simple")
#show heading: none

#for part in book.parts {
  set page(width: part.width * 1pt, height: part.height * 1pt, margin: 0pt)
  // Every line is as high as every other, whatever font its characters come from.
  set text(size: part.size * 1pt, top-edge: part.line * 0.75pt, bottom-edge: part.line * -0.25pt)
  for (number, sheet) in part.pages.enumerate() {
    pagebreak(weak: true)
    if number == 0 { place(top + left, heading(part.bookmark)) }
    for (x, y, bold, words) in sheet.texts {
      place(top + left, dx: x * 1pt, dy: y * 1pt, block(width: 300%, text(weight: if bold { "bold" } else { "regular" }, words)))
    }
    for (x, y, length) in sheet.rules {
      place(top + left, dx: x * 1pt, dy: y * 1pt, line(length: length * 1pt, stroke: 0.5pt))
    }
    for (x, y, width, height, target) in sheet.links {
      let area = box(width: width * 1pt, height: height * 1pt)
      place(top + left, dx: x * 1pt, dy: y * 1pt, link((page: target, x: 0pt, y: 0pt), area))
    }
    for (x, y, width, file) in sheet.pictures {
      place(top + left, dx: x * 1pt, dy: y * 1pt, image(file, width: width * 1pt))
    }
    box()
  }
}
