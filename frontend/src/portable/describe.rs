//! Gathers the code that an image needs into a bundle. An error says what cannot be saved.

use rustc_hash::FxHashMap;
use tycoon_ir::{ClassId, FunctionId, Value};

use super::*;
use crate::Program;
use crate::classes::{DefId, GlobalId, Origin};
use crate::lower::ClassKind;

#[derive(Default)]
pub struct Describer {
    bundle: Bundle,
    /// A class that arrived in a pickle has met the program's own of that name.
    has_namesakes: bool,
    /// By the position at which each starts.
    files: FxHashMap<u32, usize>,
    classes: FxHashMap<DefId, usize>,
    globals: FxHashMap<GlobalId, usize>,
    functions: FxHashMap<FunctionId, usize>,
    runtime_classes: FxHashMap<ClassId, usize>,
}

impl Program {
    /// The names by which an image knows the slots and the elements of a class.
    pub(super) fn portable_shape(&mut self, class: ClassId) -> (Vec<(String, String)>, String) {
        let (layout, keys) = self.shape(class).clone();
        let owner = |index: usize| keys.get(index).map_or("", |(owner, _)| self.types.classes.name(*owner)).to_owned();
        let slots = layout.slot_names.iter().enumerate().map(|(index, name)| (owner(index), name.clone())).collect();
        (slots, layout.elements.map(|elements| format!("{:?}", elements.kind)).unwrap_or_default())
    }

    /// The classes of the objects that hold a program's lasting state: its globals and its class objects.
    pub fn root_classes(&mut self) -> Vec<ClassId> {
        let globals = self.types.classes.current_globals().into_iter().map(ClassKind::Global);
        let kinds: Vec<_> =
            globals.chain(self.types.classes.program_classes().into_iter().map(ClassKind::ClassObject)).collect();
        kinds.into_iter().map(|kind| self.class_id(kind)).collect()
    }
}

impl Describer {
    /// The file, and the offset within it.
    fn locate(&mut self, program: &Program, position: u32) -> (usize, u32) {
        let file = program.types.classes.sources.file(position);
        let number = *self.files.entry(file.start).or_insert_with(|| {
            let bindings = program.types.classes.session_names(file.start);
            let is_library = file.embedded;
            self.bundle.files.push(PortableFile {
                name: file.name.clone(),
                text: file.text.to_string(),
                is_library,
                bindings,
            });
            self.bundle.files.len() - 1
        });
        (number, position - file.start)
    }

    fn class_name(&mut self, program: &mut Program, class: DefId) -> ClassName {
        let ast = program.types.classes.ast(class);
        match program.types.classes.def(class).origin {
            Origin::Library(_) => ClassName::Library(program.types.classes.name(class).into()),
            Origin::Inner => {
                self.add_mentioned(program, ast.span);
                let (file, position) = self.locate(program, ast.name_span.start);
                ClassName::Inner(file, position)
            }
            Origin::Program => ClassName::Defined(self.classes.get(&class).copied().unwrap_or_else(|| {
                let ((file, position), name) =
                    (self.locate(program, ast.name_span.start), program.types.classes.qualified_name(&ast));
                self.has_namesakes |= self.bundle.classes.iter().any(|other| other.name == name);
                self.bundle.classes.push(Definition { name, file, position });
                self.classes.insert(class, self.bundle.classes.len() - 1);
                self.add_mentioned(program, ast.span);
                self.classes[&class]
            })),
        }
    }

    /// Code needs the classes that it names. Any word that could be such a name counts.
    fn add_mentioned(&mut self, program: &mut Program, code: Span) {
        let classes = &mut program.types.classes;
        if classes.sources.file(code.start).embedded {
            return;
        }
        let text = classes.sources.text(code).to_owned();
        let words: rustc_hash::FxHashSet<_> = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').collect();
        let realm = classes.realm_at(code.start);
        let mut mentioned = classes.classes_of_realm(realm);
        mentioned.retain(|&class| words.contains(classes.name(class)));
        mentioned.into_iter().for_each(|class| _ = self.class_name(program, class));
    }

    pub fn function(&mut self, program: &mut Program, function: FunctionId) -> Result<usize, String> {
        if let Some(&known) = self.functions.get(&function) {
            return Ok(known);
        }
        let info = &program.lowered.functions[function.index()];
        let (owner, Some(place)) = (info.owner, info.place.clone()) else {
            return Err("code that has no source".into());
        };
        let (file, root) = self.locate(program, place.root.start);
        let start = place.root.start - root;
        let keywords = place.shape.keywords.iter().map(|&keyword| program.types.classes.text(keyword).into()).collect();
        let literal = place.literal.map(|span| Extent { start: span.start - start, end: span.end - start });
        self.bundle.functions.push(PortableFunction {
            file,
            root,
            positional: place.shape.positional,
            keywords,
            literal,
        });
        self.functions.insert(function, self.bundle.functions.len() - 1);
        self.class_name(program, owner);
        self.add_mentioned(program, place.literal.unwrap_or(place.root));
        Ok(self.functions[&function])
    }

    /// What a value of a function is. The result of an instruction also names the instruction.
    pub fn anchor(program: &Program, function: FunctionId, value: Value) -> Result<Anchor, String> {
        let info = &program.lowered.functions[function.index()];
        let start = info.place.as_ref().map(|place| program.types.classes.sources.file(place.root.start).start);
        let anchor = info.anchors.get(value.index()).and_then(Option::as_ref).zip(start);
        anchor
            .map(|(anchor, start)| anchor.relative_to(start))
            .ok_or_else(|| "a frame that stands at no place in the source".into())
    }

    pub fn runtime_class(&mut self, program: &mut Program, class: ClassId) -> Result<usize, String> {
        if let Some(&known) = self.runtime_classes.get(&class) {
            return Ok(known);
        }
        let mut home = None;
        let kind = match program.class_kind(class) {
            ClassKind::Instance(def) => PortableKind::Instance(self.class_name(program, def)),
            ClassKind::ClassObject(def) => PortableKind::ClassObject(self.class_name(program, def)),
            ClassKind::Environment(def) => PortableKind::Environment(self.class_name(program, def)),
            ClassKind::Cell => PortableKind::Cell,
            ClassKind::Closure(literal, receiver) => {
                home = receiver.map(|receiver| self.runtime_class(program, receiver)).transpose()?;
                PortableKind::Closure(self.function(program, literal)?)
            }
            ClassKind::Global(global) => {
                PortableKind::Global(self.globals.get(&global).copied().unwrap_or_else(|| {
                    let definition = program.types.classes.globals[global.index()].clone();
                    let ((file, position), name) = (
                        self.locate(program, definition.span.start),
                        program.types.classes.text(definition.name).into(),
                    );
                    self.bundle.globals.push(Definition { name, file, position });
                    *self.globals.entry(global).or_insert(self.bundle.globals.len() - 1)
                }))
            }
        };
        let (slots, elements) = program.portable_shape(class);
        self.bundle.runtime_classes.push(PortableClass { kind, home, slots, elements });
        Ok(*self.runtime_classes.entry(class).or_insert(self.bundle.runtime_classes.len() - 1))
    }

    pub fn class(&self, number: usize) -> &PortableClass {
        &self.bundle.runtime_classes[number]
    }

    pub fn finish(self, program: &Program) -> Result<Bundle, String> {
        let bundle = Bundle { is_checked: program.settings.checked, is_legacy: program.settings.legacy, ..self.bundle };
        if self.has_namesakes { Err("two different classes of the same name".into()) } else { Ok(bundle) }
    }
}
