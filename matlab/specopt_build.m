function specopt_build(library)
    % SPECOPT_BUILD  Build the MEX gateway, in MATLAB or Octave.
    %   SPECOPT_BUILD runs cargo, which must be on the system's path, and links the
    %   static library into the gateway, so that no library path has to be set.
    %   SPECOPT_BUILD(LIBRARY) links a static library that is already built.
    here = fileparts(mfilename('fullpath'));
    root = fileparts(here);
    if nargin == 0
        target = fullfile(root, 'target');
        if system(sprintf('cargo build --release --manifest-path "%s" --target-dir "%s"', ...
                          fullfile(root, 'Cargo.toml'), target)) ~= 0
            error('specopt:build', 'cargo failed; install Rust, or pass the path of the static library');
        end
        % Rust's GNU target gives the first, for MinGW and Octave; its MSVC target the second.
        library = fullfile(target, 'release', 'libspecopt.a');
        if ~exist(library, 'file')
            library = fullfile(target, 'release', 'specopt.lib');
        end
    end
    found = dir(library);
    if numel(found) ~= 1
        error('specopt:build', 'the static library %s is missing', library);
    end
    inputs = {['-I', fullfile('..', '..', 'include')], fullfile('..', 'specopt_mex.cpp'), ...
              fullfile(found.folder, found.name)};
    if ispc
        inputs = [inputs, {'-lws2_32', '-luserenv', '-lntdll'}];
    elseif ~ismac
        inputs = [inputs, {'-lpthread', '-ldl'}];
    end
    % mkoctfile does not quote a path with a space, so the paths are relative.
    before = pwd;
    restore = onCleanup(@() cd(before));
    cd(fullfile(here, 'private'));
    gateway = ['specopt_mex.', mexext];
    if exist('OCTAVE_VERSION', 'builtin')
        if ispc || ismac
            inputs{end + 1} = '-loctave';
        end
        [output, status] = mkoctfile('--mex', '-DSPECOPT_OCTAVE', '-s', '-o', gateway, inputs{:});
        if status ~= 0
            error('specopt:build', 'mkoctfile failed: %s', output);
        end
    else
        % -R2017b is the separate complex API, which is the one that Octave 7 gets right.
        mex('-R2017b', '-output', gateway, inputs{:}, '-lut');
    end
end
