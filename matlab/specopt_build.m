function specopt_build(library)
    % SPECOPT_BUILD  Build the MEX gateway, in MATLAB or Octave.
    %   SPECOPT_BUILD runs cargo, and links the static library into the gateway, so that no
    %   library path has to be set. On Windows it builds for the C++ compiler that the host
    %   uses, and says which Rust target to add if that is missing.
    %   SPECOPT_BUILD(LIBRARY) links a static library that is already built.
    %
    %   Build again after changing to another version of Octave.
    here = fileparts(mfilename('fullpath'));
    is_octave = exist('OCTAVE_VERSION', 'builtin') ~= 0;
    if is_octave
        compiler = struct('ShortName', 'mkoctfile', 'Location', '');
        plan = build_plan(computer(), compiler.ShortName);
    else
        compiler = mex.getCompilerConfigurations('C++', 'Selected');
        if isempty(compiler)
            error('specopt:build', 'MATLAB has no C++ compiler; run "mex -setup C++"');
        end
        plan = build_plan(computer('arch'), compiler(1).ShortName);
    end
    if nargin == 0
        library = build_library(fileparts(here), plan, compiler(1).Location, is_octave);
    end
    found = dir(library);
    if numel(found) ~= 1
        error('specopt:build', 'the static library %s is missing', library);
    end
    library = fullfile(found.folder, found.name);

    % mkoctfile does not quote a path with a space, so the paths are relative.
    source = {['-I', fullfile('..', '..', 'include')], fullfile('..', 'specopt_mex.cpp')};
    before = pwd;
    restore = onCleanup(@() cd(before));
    cd(fullfile(here, 'private'));
    if is_octave
        [output, status] = mkoctfile('--mex', '-DSPECOPT_OCTAVE', '-s', '-o', ['specopt_mex.', mexext], ...
                                     source{:}, library, plan.libraries{:});
        if status ~= 0
            error('specopt:build', 'mkoctfile failed: %s', output);
        end
        return
    end
    linked = [{library}, plan.libraries];
    if ispc
        if strcmp(plan.target, 'x86_64-pc-windows-gnu')
            % MathWorks documents that C++ built by MinGW cannot catch MATLAB's own exceptions.
            warning('specopt:mingw', ['With MinGW, Ctrl-C or a lack of memory inside one of your handles may end ', ...
                                      'MATLAB, since the gateway cannot hold it back. Build with Visual C++ if ', ...
                                      'you pass handles.']);
        end
        % mex looks for a .lib file for each -l, and MinGW has none, so these go straight to the linker.
        linked = {sprintf('LINKLIBS=$LINKLIBS "%s" %s', library, strjoin(plan.libraries))};
    end
    % -R2017b is the separate complex API, which is the one that Octave 7 gets right.
    mex('-R2017b', '-output', 'specopt_mex', source{:}, linked{:});
end

function library = build_library(root, plan, compiler_folder, is_octave)
    % A host that was started from the desktop has not read the shell's profile, where rustup sets the path.
    before = getenv('PATH');
    restore = onCleanup(@() setenv('PATH', before));
    folders = {before, fullfile(getenv('HOME'), '.cargo', 'bin')};
    if ispc && ~isempty(compiler_folder)
        % Rust's GNU target runs MinGW's dlltool.
        folders{end + 1} = fullfile(compiler_folder, 'bin');
    end
    setenv('PATH', strjoin(folders, pathsep));

    cargo = 'cargo';
    if ~is_octave && isunix && ~ismac
        % MATLAB puts its own, older libraries on the path of every program that it starts.
        cargo = 'env -u LD_LIBRARY_PATH cargo';
    end
    task = 'build';
    advice = 'install Rust';
    if ~isempty(plan.target)
        % The static library alone needs no linker for the target.
        task = ['rustc --lib --crate-type staticlib --target ', plan.target];
        advice = sprintf('install Rust and run "rustup target add %s"', plan.target);
    end
    folder = fullfile(root, 'target');
    if system(sprintf('%s %s --release --locked --manifest-path "%s" --target-dir "%s"', ...
                      cargo, task, fullfile(root, 'Cargo.toml'), folder)) ~= 0
        error('specopt:build', 'cargo failed; %s, or pass the path of the static library', advice);
    end
    library = fullfile(folder, plan.target, 'release', plan.archive);
end
