//! Classes as data: for `tycoon doc`, for reflection, and for completion at the top level.

use tycoon_ir::{ClassId, Constant};

use crate::Program;
use crate::classes::{DefId, MemberId};
use crate::lower::ClassKind;
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::{MemberKind, NamespaceId};
use crate::types::{Signature, Ty, Tys};

pub struct ClassDescription {
    pub name: String,
    /// From `class` up to the body.
    pub heading: String,
    pub documentation: Option<String>,
    pub source: String,
    pub is_metaclass: bool,
    /// In the order of the linearisation, and within a class in that of its source. Overridden ones are left out.
    pub methods: Vec<MethodDescription>,
    /// The methods of the class object, likewise.
    pub class_methods: Vec<MethodDescription>,
}

pub struct MethodDescription {
    pub selector: String,
    /// The class that defines it.
    pub owner: String,
    /// As it is written.
    pub signature: String,
    /// Of the positional parameters, and then of those with keywords.
    pub parameter_types: Vec<String>,
    pub keywords: Vec<String>,
    pub result_type: String,
    /// Its own, or else that of the nearest method that it overrides.
    pub documentation: Option<String>,
    pub is_private: bool,
    pub is_deferred: bool,
    pub is_slot: bool,
    /// The generated setter of a slot.
    pub is_setter: bool,
}

impl Program {
    fn one_line(&self, span: Span) -> String {
        self.types.classes.sources.text(span).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// `name` may be qualified.
    fn class_named(&mut self, name: &str) -> Option<DefId> {
        let classes = &mut self.types.classes;
        let path: Vec<_> = name.split('.').map(|part| classes.syntax.names.program(part)).collect();
        let here = classes.ast(DefId::SCRIPT).name_span;
        classes.find_class(&path, NamespaceId::ROOT, here).filter(|_| !name.contains('/'))
    }

    pub fn describe_class_named(&mut self, name: &str) -> Option<ClassDescription> {
        self.class_named(name).map(|class| self.describe(class))
    }

    /// Nil unless the library or the program, as far as it has been loaded and checked, has the class. The 1.0.3
    /// dialect needs no check, so there its file is looked for too.
    pub fn class_object_named(&mut self, name: &str) -> Constant {
        let classes = &mut self.types.classes;
        let search_path =
            if classes.legacy { classes.search_path.clone() } else { std::mem::take(&mut classes.search_path) };
        let class = self.class_named(name);
        self.types.classes.search_path = search_path;
        class.map_or(Constant::Nil, |class| self.class_constant(class))
    }

    /// Describes the class that an instance of `class` stands for, if that is a class object.
    pub fn describe_class_object(&mut self, class: ClassId) -> Option<ClassDescription> {
        if let ClassKind::ClassObject(def) = self.class_kind(class) { Some(self.describe(def)) } else { None }
    }

    fn describe(&mut self, class: DefId) -> ClassDescription {
        let (ast, meta) = (self.types.classes.ast(class), self.types.classes.metaclass(class));
        let bound = |exact: bool, ty: Span| format!("{} {}", if exact { "=" } else { "<:" }, self.one_line(ty));
        let param = |it: &crate::syntax::ast::TypeParam| {
            format!("{} {}", self.types.classes.syntax.type_param_name(it.id), bound(it.exact, it.bound.span))
        };
        let listed = |before: &str, items: Vec<String>, after: &str| {
            if items.is_empty() { String::new() } else { format!("{before}{}{after}", items.join(", ")) }
        };
        let name = self.types.classes.name(class).to_owned();
        let heading = format!("class {name}")
            + &listed("(", ast.params.iter().map(param).collect(), ")")
            + &listed(" super ", ast.supers.iter().map(|ty| self.one_line(ty.span)).collect(), "")
            + &listed(" Self ", ast.self_bound.iter().map(|it| bound(it.exact, it.ty.span)).collect(), "")
            + &listed(" meta ", ast.meta.iter().map(|ty| self.one_line(ty.span)).collect(), "");
        ClassDescription {
            name,
            heading,
            documentation: ast.doc.map(|doc| self.one_line(doc)),
            source: self.types.classes.sources.text(ast.span).into(),
            is_metaclass: self.types.classes.inherits(class, DefId::CLASS),
            methods: self.describe_methods(class),
            class_methods: self.describe_methods(meta),
        }
    }

    fn describe_methods(&mut self, class: DefId) -> Vec<MethodDescription> {
        let mut selectors = self.types.classes.all_selectors(class);
        selectors.retain(|(selector, _)| !self.types.classes.syntax.names.is_internal(*selector));
        selectors.into_iter().map(|(selector, member)| self.describe_method(class, selector, member)).collect()
    }

    fn describe_method(&mut self, class: DefId, selector: Name, id: MemberId) -> MethodDescription {
        let classes = &mut self.types.classes;
        let overridden: Vec<_> =
            std::iter::successors(Some(id), |it| classes.lookup(class, selector, Some(it.owner))).collect();
        let doc = overridden.into_iter().find_map(|it| classes.member(it).doc);
        let declared =
            self.types.signature_in(id.owner, id).unwrap_or_else(|| Signature::plain(Tys::new(), Ty::ERROR).into());
        let parameters = declared.params.iter().chain(declared.keywords.iter().map(|(_, ty)| ty));
        let (classes, member) = (&self.types.classes, self.types.classes.member(id));
        let signature = match &member.kind {
            MemberKind::Slot(ty) if id.setter => {
                format!("\"{}\"(value :{}) :Void", classes.text(selector), self.one_line(ty.span))
            }
            _ => self.one_line(member.heading),
        };
        MethodDescription {
            selector: classes.text(selector).into(),
            owner: classes.name(id.owner).into(),
            signature,
            parameter_types: parameters.map(|&ty| self.types.display(ty)).collect(),
            keywords: declared.keywords.iter().map(|(keyword, _)| classes.text(*keyword).into()).collect(),
            result_type: self.types.display(declared.result),
            documentation: doc.map(|doc| self.one_line(doc)),
            is_private: member.private,
            is_deferred: classes.is_deferred(id),
            is_slot: matches!(member.kind, MemberKind::Slot(_)),
            is_setter: id.setter,
        }
    }

    /// Each as it was defined.
    pub fn describe_globals(&self) -> Vec<String> {
        let classes = &self.types.classes;
        let globals = classes.current_globals().into_iter().map(|global| &classes.globals[global.index()]);
        globals.map(|global| self.one_line(global.span.to(global.ty.span))).collect()
    }

    /// The names of the classes that a program can use.
    pub fn class_names(&self) -> Vec<String> {
        self.types.classes.class_names().map(String::from).collect()
    }

    /// The names that may start an expression at the top level.
    pub fn top_level_names(&mut self) -> Vec<String> {
        let own = self.describe_methods(DefId::SCRIPT).into_iter().map(|method| method.selector);
        let classes = &self.types.classes;
        let bindings = self.bindings.iter().map(|&var| classes.text(classes.syntax.variable(var).name));
        bindings.chain(classes.global_names()).chain(classes.class_names()).map(String::from).chain(own).collect()
    }

    /// The public selectors of the binding or class `receiver`; if it is neither, those of all classes.
    pub fn selectors_of(&mut self, receiver: &str) -> Vec<String> {
        let classes = &mut self.types.classes;
        let binding = self.bindings.iter().find(|&&var| classes.text(classes.syntax.variable(var).name) == receiver);
        let name = classes.syntax.names.program(receiver);
        let owners = match (binding, classes.find_class(&[name], NamespaceId::ROOT, Span::default())) {
            (Some(&var), _) => {
                self.types.views(self.types.so_far(self.findings.variable(var))).iter().map(|view| view.class).collect()
            }
            (None, Some(class)) => vec![classes.metaclass(class)],
            (None, None) if receiver == "tycoon" => vec![DefId::TYCOON],
            (None, None) => [classes.public_library_classes(), classes.program_classes()].concat(),
        };
        let classes = &mut self.types.classes;
        let selectors: Vec<_> = owners.into_iter().flat_map(|class| classes.all_selectors(class)).collect();
        selectors
            .into_iter()
            .filter(|(_, member)| !classes.member(*member).private)
            .map(|(name, _)| classes.text(name).into())
            .collect()
    }
}
