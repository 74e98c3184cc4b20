function plan = build_plan(platform, compiler)
    % BUILD_PLAN  How to build and link the static library for a host.
    %   PLATFORM is MATLAB's computer('arch') or Octave's computer(). COMPILER is the ShortName of MATLAB's C++
    %   compiler, or 'mkoctfile'. PLAN.target is cargo's, and is empty where its default serves. PLAN.archive is the
    %   file that cargo makes, and PLAN.libraries are what that needs.
    plan = struct('target', '', 'archive', 'libspecopt.a');
    is_octave = strcmp(compiler, 'mkoctfile');
    windows = {'ws2_32', 'userenv', 'ntdll', 'dbghelp'};
    if matches_pattern(platform, '^win64$|mingw')
        % Rust's default is MSVC, and libraries from the two compilers do not mix.
        if is_octave || matches_pattern(compiler, 'mingw')
            plan.target = 'x86_64-pc-windows-gnu';
            plan.libraries = strcat('-l', windows);
        else
            plan.target = 'x86_64-pc-windows-msvc';
            plan.archive = 'specopt.lib';
            plan.libraries = strcat(windows, '.lib');
        end
    elseif matches_pattern(platform, '^mac|darwin')
        plan.libraries = {};
        if matches_pattern(platform, '^maci64$|^x86_64')
            % An Intel host may be running on an Arm Mac, where Rust's default is Arm.
            plan.target = 'x86_64-apple-darwin';
        end
    else
        plan.libraries = {'-lpthread', '-ldl'};
    end
    if is_octave && matches_pattern(platform, 'mingw|darwin')
        % These linkers want every symbol resolved, and Ctrl-C is outside the MEX library.
        plan.libraries{end + 1} = '-loctave';
    end
end

function holds = matches_pattern(text, pattern)
    holds = ~isempty(regexpi(text, pattern, 'once'));
end
