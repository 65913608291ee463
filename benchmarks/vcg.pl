% Has {log} alone work on the spec.slog of a folder:   swipl vcg.pl FOLDER_OF_SETLOG FOLDER [FILE]
% Its VCG writes spec-vc.slog. Then, if FILE is given, {log} checks the VCs of that edited copy.

:- initialization(main, main).

user:message_hook(singletons(_, _), warning, _).

main([Home, Folder|Edited]) :-
    working_directory(_, Home),
    consult('setlog.pl'),
    working_directory(_, Folder),
    setlog_consult('spec.slog'),
    setlog(vcg('spec.slog')),
    (   Edited = [File]
    ->  setlog_consult(File),
        setlog(check_vcs_spec)
    ;   true
    ).
