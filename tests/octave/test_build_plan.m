function test_build_plan()
    % The plan is private, so a copy of it is run.
    folder = tempname();
    mkdir(folder);
    copyfile(fullfile(fileparts(which('specopt_build')), 'private', 'build_plan.m'), folder);
    addpath(folder);
    restore = onCleanup(@() discard(folder));
    hosts = {'win64', 'mingw64-g++', 'x86_64-pc-windows-gnu', 'libspecopt.a', {'-lntdll'}
             'win64', 'MSVCPP170', 'x86_64-pc-windows-msvc', 'specopt.lib', {'ntdll.lib'}
             'x86_64-w64-mingw32', 'mkoctfile', 'x86_64-pc-windows-gnu', 'libspecopt.a', {'-lntdll', '-loctave'}
             'maci64', 'Clang++', 'x86_64-apple-darwin', 'libspecopt.a', {}
             'maca64', 'Clang++', '', 'libspecopt.a', {}
             'aarch64-apple-darwin23.4.0', 'mkoctfile', '', 'libspecopt.a', {'-loctave'}
             'glnxa64', 'g++', '', 'libspecopt.a', {'-ldl'}};
    for k = 1:size(hosts, 1)
        [platform, compiler, target, archive, libraries] = hosts{k, :};
        plan = build_plan(platform, compiler);
        assert(strcmp(plan.target, target) && strcmp(plan.archive, archive), '%s with %s', platform, compiler);
        assert(all(ismember(libraries, plan.libraries)), '%s with %s', platform, compiler);
    end
end

function discard(folder)
    rmpath(folder);
    delete(fullfile(folder, 'build_plan.m'));
    rmdir(folder);
end
