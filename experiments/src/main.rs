//! The `experiments` command.

#[global_allocator]
static ALLOCATOR: ot_memory::Guard = ot_memory::Guard;

fn main() -> std::process::ExitCode {
    ot_memory::Guard::spare_address_space();
    experiments::main()
}
