//! The code of an image, and the places in it, as bytes. Each pair of functions here is a part of the format.

use tycoon_frontend::portable::*;
use tycoon_runtime::image::{Damaged, Reader, Writer};

type Read<T> = Result<T, Damaged>;

fn position(input: &mut Reader) -> Read<u32> {
    Ok(input.index(u32::MAX as usize)? as u32)
}

fn index(input: &mut Reader) -> Read<usize> {
    input.index(usize::MAX)
}

fn write_optional<T>(out: &mut Writer, item: &Option<T>, write: impl FnMut(&mut Writer, &T)) {
    out.list(item.as_slice(), write);
}

fn read_optional<'a, T>(input: &mut Reader<'a>, read: impl FnOnce(&mut Reader<'a>) -> Read<T>) -> Read<Option<T>> {
    input.flag()?.then(|| read(input)).transpose()
}

fn write_texts(out: &mut Writer, texts: &[String]) {
    out.list(texts, |out, text| out.text(text));
}

fn write_extent(out: &mut Writer, extent: &Extent) {
    [extent.start, extent.end].into_iter().for_each(|offset| out.number(offset.into()));
}

fn read_extent(input: &mut Reader) -> Read<Extent> {
    Ok(Extent { start: position(input)?, end: position(input)? })
}

pub(super) fn write_anchor(out: &mut Writer, anchor: &Anchor) {
    match anchor {
        Anchor::Parameter(number) => (out.index(0), out.number((*number).into())),
        Anchor::Captured(name) => (out.index(1), out.text(name)),
        Anchor::Cell(extent) => (out.index(2), write_extent(out, extent)),
        Anchor::Expression(extent) => (out.index(3), write_extent(out, extent)),
    };
}

pub(super) fn read_anchor(input: &mut Reader) -> Read<Anchor> {
    Ok(match input.index(4)? {
        0 => Anchor::Parameter(position(input)?),
        1 => Anchor::Captured(input.text()?),
        2 => Anchor::Cell(read_extent(input)?),
        _ => Anchor::Expression(read_extent(input)?),
    })
}

fn write_class_name(out: &mut Writer, name: &ClassName) {
    match name {
        ClassName::Library(name) => (out.index(0), out.text(name)),
        ClassName::Defined(class) => (out.index(1), out.index(*class)),
        ClassName::Inner(file, at) => (out.index(2), [*file, *at as usize].into_iter().for_each(|n| out.index(n))),
    };
}

fn read_class_name(input: &mut Reader) -> Read<ClassName> {
    Ok(match input.index(3)? {
        0 => ClassName::Library(input.text()?),
        1 => ClassName::Defined(index(input)?),
        _ => ClassName::Inner(index(input)?, position(input)?),
    })
}

fn write_class(out: &mut Writer, class: &PortableClass) {
    match &class.kind {
        PortableKind::Instance(name) => (out.index(0), write_class_name(out, name)),
        PortableKind::ClassObject(name) => (out.index(1), write_class_name(out, name)),
        PortableKind::Environment(name) => (out.index(2), write_class_name(out, name)),
        PortableKind::Closure(function) => (out.index(3), out.index(*function)),
        PortableKind::Global(global) => (out.index(4), out.index(*global)),
        PortableKind::Cell => (out.index(5), ()),
    };
    write_optional(out, &class.home, |out, &home| out.index(home));
    out.list(&class.slots, |out, (owner, name)| [owner, name].into_iter().for_each(|text| out.text(text)));
    out.text(&class.elements);
}

fn read_class(input: &mut Reader) -> Read<PortableClass> {
    let kind = match input.index(6)? {
        0 => PortableKind::Instance(read_class_name(input)?),
        1 => PortableKind::ClassObject(read_class_name(input)?),
        2 => PortableKind::Environment(read_class_name(input)?),
        3 => PortableKind::Closure(index(input)?),
        4 => PortableKind::Global(index(input)?),
        _ => PortableKind::Cell,
    };
    let home = read_optional(input, index)?;
    Ok(PortableClass {
        kind,
        home,
        slots: input.list(|input| Ok((input.text()?, input.text()?)))?,
        elements: input.text()?,
    })
}

pub(super) fn write(bundle: &Bundle) -> Writer {
    let mut out = Writer::default();
    out.flag(bundle.is_checked);
    out.flag(bundle.is_legacy);
    out.list(&bundle.files, |out, file| {
        out.text(&file.name);
        out.text(&file.text);
        out.flag(file.is_library);
        write_optional(out, &file.bindings, |out, names| write_texts(out, names));
    });
    for definitions in [&bundle.classes, &bundle.globals] {
        out.list(definitions, |out, definition| {
            out.text(&definition.name);
            out.index(definition.file);
            out.number(definition.position.into());
        });
    }
    out.list(&bundle.functions, |out, function| {
        [function.file, function.root as usize, function.positional].into_iter().for_each(|n| out.index(n));
        write_texts(out, &function.keywords);
        write_optional(out, &function.literal, write_extent);
    });
    out.list(&bundle.runtime_classes, write_class);
    out
}

pub(super) fn read(input: &mut Reader) -> Read<Bundle> {
    let texts = |input: &mut Reader| input.list(Reader::text);
    let file = |input: &mut Reader| {
        Ok(PortableFile {
            name: input.text()?,
            text: input.text()?,
            is_library: input.flag()?,
            bindings: read_optional(input, texts)?,
        })
    };
    let definition =
        |input: &mut Reader| Ok(Definition { name: input.text()?, file: index(input)?, position: position(input)? });
    let function = |input: &mut Reader| {
        let (file, root, positional) = (index(input)?, position(input)?, index(input)?);
        Ok(PortableFunction {
            file,
            root,
            positional,
            keywords: texts(input)?,
            literal: read_optional(input, read_extent)?,
        })
    };
    Ok(Bundle {
        is_checked: input.flag()?,
        is_legacy: input.flag()?,
        files: input.list(file)?,
        classes: input.list(definition)?,
        globals: input.list(definition)?,
        functions: input.list(function)?,
        runtime_classes: input.list(read_class)?,
    })
}
