//! How the declared types of an `extern` method map to C.

use tycoon_ir::CType;

use super::Classes;
use crate::syntax::ast::{NamespaceId, TypeExpr, TypeKind};

impl Classes {
    /// `None` if no value of the type can cross. With `from_c`, the value comes from C.
    pub fn c_type(&mut self, ty: &TypeExpr, namespace: NamespaceId, from_c: bool) -> Option<CType> {
        let class = match &ty.kind {
            TypeKind::Void | TypeKind::Nil | TypeKind::Error if from_c => return Some(CType::Void),
            TypeKind::Fun(signature) if !from_c => {
                let params = signature.params.iter().map(|param| self.c_type(&param.ty, namespace, true));
                let params = params.collect::<Option<Vec<_>>>().filter(|params| !params.contains(&CType::Void))?;
                let result =
                    self.c_type(signature.result.as_ref()?, namespace, true).filter(|it| *it != CType::Text)?;
                return Some(CType::Callback(params, Box::new(result)));
            }
            TypeKind::Class(name, _) => self.class_named(name, namespace, ty.span).ok()?,
            _ => return None,
        };
        Some(match self.name(class) {
            _ if !self.is_library(class) => return None,
            "Bool" => CType::Bool,
            "Char" => CType::Char,
            "Int" => CType::Int,
            "Long" => CType::Long,
            "Real" => CType::Real,
            "String" => CType::Text,
            "Int32" => CType::Word,
            "MutableString" if !from_c => CType::Buffer,
            "ByteArray" | "ShortArray" | "IntArray" | "LongArray" | "RealArray" if !from_c => CType::Elements,
            _ => return None,
        })
    }
}
